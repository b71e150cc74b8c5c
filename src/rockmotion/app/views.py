"""The page, and what each of its three steps shows."""

import functools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from rockmotion.app import figures
from rockmotion.app.fields import EXCLUDE, FIELDS, INCLUDE, LIBRARY, Field, Values, lines_of
from rockmotion.app.form import Offer, changes_for
from rockmotion.app.problems import RELEASE_ALL, Problem
from rockmotion.app.start import SAMPLE, Start
from rockmotion.base.notes import Note, Severity
from rockmotion.base.units import distance_km
from rockmotion.base.version import __version__
from rockmotion.codes.registry import CODES
from rockmotion.one_site.candidates import Candidates
from rockmotion.one_site.resolving import ResolvedRequest
from rockmotion.one_site.selected_set import SelectedSet, record_set_of
from rockmotion.output import descriptions, rendering
from rockmotion.output.intensities import record_measures
from rockmotion.output.sheet import FilledSheet, all_notes
from rockmotion.sites.italy.datum import is_in_italy
from rockmotion.sites.location import GivenAs, Location
from rockmotion.texts.words import Words

# The page has fields for what these notes ask the user to type.
_SAID_OTHERWISE = ("where_to_find_a_scenario", "unit_as_g", "unit_from_key", "unmatched_exclusion")
_EVERY_CLASS = {"screening.ground": [*"ABCDE"]}


def page(start: Start, say: Words, token: str) -> str:
    from rockmotion.sites.italy.boundaries import municipalities  # It loads pyarrow, which is slow.

    towns = sorted(f"{town.name} ({town.province_code})" for town in municipalities())
    return str(_macros().page(say, token, form(start, start.first_values(), say), towns))


def form(start: Start, values: Values, say: Words) -> Markup:
    def choices_of(one: Field) -> Iterator[tuple[str, str]]:
        """A value from a file that is not among the choices becomes one, so that it is not lost."""
        choices = start.libraries if one.name == LIBRARY else one.choices
        for choice in dict.fromkeys([*choices, values.get(one.name, choices[0])]):
            if say.has(key := f"{one.label}_is_{choice.replace('-', '_') or 'unset'}"):
                yield choice, say(key, folders=tuple(start.sources), output=start.run_output)
            else:
                yield choice, CODES[choice].title if one.key == "selection.code" and choice in CODES else choice

    return Markup(_macros().form(say, FIELDS, values, choices_of))


def problem(found: Problem, say: Words) -> str:
    return str(_macros().problem(say, found))


def target(asked: ResolvedRequest, say: Words) -> str:
    site, criteria = asked.site, asked.config.selection.criteria
    chart = figures.target_figure(site.target, criteria).inline_svg(say, say("target"))
    notes = [*asked.notes_on_the_target, *asked.config.not_for_design([site.target])]
    return str(_macros().target(say, asked, criteria, chart, _worded(notes, say), _nearest_town(site.location)))


def records(found: Candidates | None, values: Values, say: Words) -> str:
    """With nothing `found`, ESM's flatfile has yet to be downloaded."""
    if found is None:
        return str(_macros().flatfile_is_due(say))
    figure, offers = figures.candidates_figure(found, found.scenario), []
    is_the_sample = values.get(LIBRARY) == SAMPLE
    if not found.may_fill_a_set and found.removed.get("site", 0) >= found.set_size:
        offers.append(Offer(Note("app_admit_all_classes"), changes_for(_EVERY_CLASS, values)))
    chart = figure and figure.inline_svg(say, say("app_candidates"))
    return str(_macros().records(say, found, chart, offers, _worded(found.notes, say), is_the_sample))


def sets(first: SelectedSet, values: Values, say: Words) -> str:
    shown = [_set(chosen, values, say) for chosen in (first, *first.alternatives)]
    kept_count = len(lines_of(values.get(INCLUDE, "")))
    return str(_macros().sets(say, shown, _lifts(values), kept_count, RELEASE_ALL))


def _set(chosen: SelectedSet, values: Values, say: Words) -> dict[str, Any]:
    record_set, rows = record_set_of(chosen), []
    for number, record, scale_factor in record_set.numbered():
        figure = figures.accelerogram_figure(record_set, record, scale_factor)
        rows.append(
            descriptions.record_entries(record, say)
            | {
                "number": number,
                "scale_factor": scale_factor,
                "vs30": record.row.metadata.vs30,
                "measures": record_measures(record_set, record, scale_factor),
                "chart": figure.inline_svg(say, say("app_accelerogram", number=number)),
                "is_kept": record.row.file_name in lines_of(values.get(INCLUDE, "")),
                "file_name": record.row.file_name,
                # A ban is on the whole recording, since what is wrong with one component is seldom right in the other.
                "recording": record.row.recording_key,
            }
        )
    sheet, notes = FilledSheet.of(record_set, ()), all_notes(record_set)
    only_these = {
        INCLUDE: "\n".join(record.row.file_name for record in record_set.records),
        "selection.alternatives": "",
    }
    return sheet.parts(say) | {
        "chosen": chosen,
        "magnitudes": [member.magnitude for member in chosen.members if member.magnitude is not None],
        "largest_excess": max(record_set.scaling.member_excess),
        "notes": _worded([note for note in notes if note.severity != Severity.NOT_FOR_DESIGN], say),
        "records": rows,
        "take": only_these,
    }


def _nearest_town(location: Location) -> Note | None:
    """A slip in typing coordinates or a node shows at once in the name of the nearest municipality."""
    from rockmotion.sites.italy.boundaries import municipalities  # It loads pyarrow, which is slow.

    if location.given_as not in (GivenAs.COORDINATES, GivenAs.NODE) or not is_in_italy(*location.wgs84):
        return None
    towns = municipalities()
    away_km = distance_km(*location.wgs84, *np.array([(town.lon, town.lat) for town in towns]).T)
    town = towns[int(away_km.argmin())]
    return Note(
        "app_nearest_town", {"town": f"{town.name} ({town.province_code})", "distance": round(float(away_km.min()), 1)}
    )


def _lifts(values: Values) -> list[Offer]:
    """A button for each ban, which lifts it."""
    banned = lines_of(values.get(EXCLUDE, ""))
    return [
        Offer(Note("app_lift_ban", {"record": name}), {EXCLUDE: "\n".join(one for one in banned if one != name)})
        for name in banned[-10:]
    ]


def _worded(notes: list[Note] | tuple[Note, ...], say: Words) -> list[tuple[str, str]]:
    """The severity and the words of each note that is worth the page's room, the gravest first."""
    found = []
    for note in sorted(dict.fromkeys(notes), key=lambda note: -list(Severity).index(note.severity)):
        if note.severity == Severity.NOT_FOR_DESIGN:
            found.append(("not_met", say.not_for_design([note])))
        elif note.severity != Severity.EXPLANATION:
            text = say.note(_for_the_page(note))
            found.append(("housekeeping" if note.severity == Severity.HOUSEKEEPING else "caution", text))
    return found


def _for_the_page(note: Note) -> Note:
    values = {name: _for_the_page(value) if isinstance(value, Note) else value for name, value in note.values.items()}
    return Note(f"app_{note.key}" if note.key in _SAID_OTHERWISE else note.key, values)


@functools.cache
def _macros() -> Any:
    return rendering.macros_of("app/page.html", describe=descriptions, version=__version__, as_json=json.dumps)
