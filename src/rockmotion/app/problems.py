"""Putting an error beside the field that it concerns, in the page's language, with any cure that a button can give."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic import ValidationError

from rockmotion.app.fields import BY_NAME, FIELDS, INCLUDE, LIBRARY, SOURCE, Values, field_of, lines_of
from rockmotion.app.form import FieldError, Offer, changes_for
from rockmotion.app.start import ESM, SAMPLE
from rockmotion.base.errors import NoSetError, RockmotionError, SettingError, describe
from rockmotion.base.notes import Note
from rockmotion.download.http import DownloadError
from rockmotion.sites.italy.annex_a import NoCellError
from rockmotion.sites.italy.places import PlaceError
from rockmotion.sites.location import SiteError

_Error = TypeVar("_Error", bound=BaseException)
_BOUNDS = {"ge": "app_at_least", "gt": "app_more_than", "le": "app_at_most", "lt": "app_less_than"}
_IN_THE_CACHE = re.compile(r"[^\s']*[/\\]spectra[/\\][0-9a-f]{16}[/\\]")
RELEASE_ALL = Offer(Note("app_release_all"), {INCLUDE: ""})


@dataclass(frozen=True)
class Problem:
    note: Note
    field: str = ""
    """Empty if it concerns no one field."""
    detail: str = ""
    """The command's own message, which is in English."""
    offers: Sequence[Offer] = ()


def problem_of(error: Exception, values: Values) -> Problem:
    if isinstance(error, FieldError):
        return Problem(error.note, error.name, offers=error.offers)
    if not isinstance(error, RockmotionError | OSError):
        return Problem(Note("app_own_fault"), detail=f"{type(error).__name__}: {error}")
    message = _IN_THE_CACHE.sub("", describe(error))
    if isinstance(error, NoSetError):
        offers = [Offer(remedy.note, changes_for(remedy.settings, values)) for remedy in error.remedies]
        if values.get(INCLUDE, "").strip() and not any(INCLUDE in remedy.settings for remedy in error.remedies):
            offers.append(RELEASE_ALL)
        if values.get(LIBRARY) == SAMPLE and not offers:
            return Problem(Note("app_no_set_in_the_sample", {"cause": error.note}), "", message)
        return Problem(error.note, "", message, offers)
    if _cause(error, DownloadError):
        return _without_network(message, values)
    if place := _cause(error, PlaceError):
        offers = [Offer(Note("verbatim", {"text": name}), {"place": name}) for name in place.offers]
        return Problem(place.note, "place", offers=offers)
    if _cause(error, NoCellError):
        return Problem(Note("place_is_off_the_grid"), "place")
    if (setting := _cause(error, SettingError)) and (problem := _of_a_setting(setting, setting.key, values)):
        return problem
    if (invalid := _cause(error, ValidationError)) and (problem := _out_of_bounds(invalid, values)):
        return problem
    name = _field_named_in(message, error, values)
    if name and "needs target." in message:
        return Problem(Note("app_needs_a_value"), name)
    return Problem(Note("app_cannot_use" if name else "app_cannot_go_on"), name, message)


def _without_network(message: str, values: Values) -> Problem:
    if message.startswith("The hazard table"):
        return Problem(Note("app_no_hazard_table"), "place", message)
    offers = [Offer(Note("app_use_sample"), {LIBRARY: SAMPLE})] if values.get(LIBRARY) == ESM else []
    return Problem(Note("app_no_esm"), "", message, offers)


def _of_a_setting(error: SettingError, key: str, values: Values) -> Problem | None:
    """None if no field that is shown holds the setting. The command's message then names its key."""
    if key == "return_period":
        shown = (name for name in (key, "other_return_period", "timing") if BY_NAME[name].applies(values))
        name = next(shown, "")
    elif key == "target.file":
        name = "spectrum_text" if values.get(SOURCE) == "own" else ""
    else:
        name = one.name if (one := field_of(key, values) or BY_NAME.get(key)) and one.applies(values) else ""
    if not (name and error.note):
        return None
    offers = [RELEASE_ALL] if name == INCLUDE else []
    if error.note.key == "listed_value":
        value = error.note.values["value"]
        offers.append(Offer(Note("app_use_value", {"value": value}), changes_for({key: value}, values)))
    return Problem(error.note, name, offers=offers)


def _out_of_bounds(invalid: ValidationError, values: Values) -> Problem | None:
    found = invalid.errors()[0]
    place = ".".join(part for part in found["loc"] if isinstance(part, str))
    if isinstance(setting := found.get("ctx", {}).get("error"), SettingError):
        return _of_a_setting(setting, setting.key or place, values)
    if not (one := field_of(place, values)):
        return None
    for name, key in _BOUNDS.items():
        if name in found.get("ctx", {}):
            return Problem(Note(key, {"limit": float(found["ctx"][name])}), one.name)
    return Problem(Note("app_not_whole"), one.name) if found["type"] == "int_from_float" else None


def _field_named_in(message: str, error: Exception, values: Values) -> str:
    """The field whose key the message names first."""
    if values.get(SOURCE) == "own" and _IN_THE_CACHE.search(str(error)):
        return "spectrum_text"
    shown = [one for one in FIELDS if one.key and one.applies(values)]
    if named := [(message.find(one.key), one.name) for one in shown if one.key in message]:
        return min(named)[1]
    if _cause(error, SiteError) or ((place := values.get("place", "").strip()) and place in message):
        return "place"
    other_keys = (line.partition("=")[0].strip() for line in lines_of(values.get("other_keys", "")))
    return "other_keys" if message.startswith("unknown key") or any(key in message for key in other_keys) else ""


def _cause(error: BaseException, kind: type[_Error]) -> _Error | None:
    return next((one for one in _chain(error) if isinstance(one, kind)), None)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """An error, and those that it was raised in place of."""
    while error:
        yield error
        error = error.__context__
