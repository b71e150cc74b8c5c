"""Reading the user's own response spectrum, or table of a ground-motion model, as people paste or save one.

`spectrum_table` finds the numbers, and `spectrum_headings` recognises the words around them. Here the columns are
picked and converted to g. A unit comes only from the column's own heading or from the user. Whatever else the file says
against an elastic spectrum at 5 % damping is refused or noted, and a note says how the file was read.
"""

import math
import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rockmotion.base.errors import RockmotionError, SettingError, listing
from rockmotion.base.notes import Note
from rockmotion.base.text import fold, squash
from rockmotion.base.units import G_STANDARD_M_S2, Floats
from rockmotion.targets import spectrum_headings as wording
from rockmotion.targets.ground_motion_models import Prediction
from rockmotion.targets.spectrum_headings import ACCELERATION, DISPLACEMENT, FREQUENCY
from rockmotion.targets.spectrum_table import Columns, read_columns
from rockmotion.targets.tabulated import TabulatedSpectrum
from rockmotion.targets.target import VERTICAL

G_PER_UNIT = {"g": 1.0, "m/s2": 1 / G_STANDARD_M_S2, "cm/s2": 0.01 / G_STANDARD_M_S2}
M_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}

_CHOICE_OF_UNITS = {ACCELERATION: "g, m/s2 or cm/s2", DISPLACEMENT: "m, cm or mm"}
_PEAK_G = (0.01, 5.0)
_MOST_PEAK_IF_UNSAID_G = 2.5  # Every NTC spectrum is lower, and a moderate one that is in m/s² is higher.
_MOST_PEAK_OVER_AG = 7.0  # The highest S and the usual F0 stay under this, and a spectrum in m/s² is above it.
_LEAST_MEDIAN_G = 0.0001
_SIGMA_LN = (0.1, 2.0)
_LOG10_SIGMA = 0.45  # Deviations that are all smaller than this are probably of log10 Sa.
_LEAST_FLOOR = 0.03  # A tail below this share of the peak is flat only because it has few digits.
_STEEPEST = 4.0  # No spectrum changes as fast as T to this power, except through the rounding of its digits.
_MOST_ROUNDING = 0.05
_DAMPING_PERCENT = 5.0
_MOST_QUOTED = 60


class _Unit(NamedTuple):
    name: str
    source: Note | None
    """Who says so, in words. It is None if nobody does, and the unit is g by default."""


def read_spectrum(
    path: Path, units: str | None = None, heading: str | None = None, quantity: str = ACCELERATION
) -> TabulatedSpectrum:
    """The spectrum in a text file or a workbook. `heading` chooses among several columns of ordinates.

    Displacements, for which `quantity` is `displacement`, are converted to pseudo-accelerations.
    """
    table = read_columns(path)
    column = _spectrum_column(table, heading)
    _check_quantity(table, column, quantity, units)
    unit = _unit_of(table, column, quantity, units)
    spectrum = _spectrum_in(table, column, quantity, unit)
    findings = (*_how_it_was_read(table, column, unit), *_doubts(table, column, quantity, unit), *spectrum.findings)
    component = wording.component_named(table.heading(column), table.titles.values())
    return replace(spectrum, findings=findings, component_in_file=component)


def typed_spectrum(
    rows: tuple[tuple[float, float], ...], units: str | None = None, quantity: str = ACCELERATION
) -> TabulatedSpectrum:
    """The spectrum in rows of a period and an ordinate, in g by default. They get the same checks as a file's."""
    table = Columns("target.ordinates", [], {}, list(range(1, len(rows) + 1)), np.array(rows))
    return _spectrum_in(table, 1, quantity, _unit_of(table, 1, quantity, units))


def read_prediction(path: Path, units: str | None = None) -> tuple[Prediction, tuple[Note, ...]]:
    """A model's table of the period, the median and the standard deviation of ln Sa; and what was noticed in it."""
    table = read_columns(path)
    median, sigma = table.headed(r"median|sa\b|psa\b"), table.headed(r"(ln ?)?(sigma|σ|std|dev)")
    if not table.headings and table.values.shape[1] == 3:
        median, sigma = 1, 2
    if median is None or sigma is None:
        raise RockmotionError(f"{path}: a model's table needs the columns period_s, median_g and sigma_ln.")
    _check_quantity(table, median, ACCELERATION, units, may_be_displacements=False)
    periods_s, (medians, sigmas) = table.against_period([median, sigma])
    is_log10 = "log10" in squash(table.heading(sigma))
    if is_log10 or sigmas.min() < _SIGMA_LN[0] or sigmas.max() > _SIGMA_LN[1]:
        raise RockmotionError(
            f"{path}: the deviations are {sigmas.min():g} to {sigmas.max():g}{' in log10' if is_log10 else ''}. "
            "Give those of ln Sa, which are near 0.7."
        )
    unit = _unit_of(table, median, ACCELERATION, units)
    median_g = medians * G_PER_UNIT[unit.name]
    _check_ordinates(table.name, periods_s, medians, median_g, unit, _LEAST_MEDIAN_G)
    findings = [*_how_it_was_read(table, median, unit, sigma), *_doubts(table, median, ACCELERATION, unit)]
    if wording.component_named(table.heading(median), table.titles.values()) == VERTICAL:
        findings.append(Note("model_table_vertical"))
    if sigmas.max() < _LOG10_SIGMA:
        findings.append(Note("log10_deviations"))
    return Prediction(*(tuple(row.tolist()) for row in (periods_s, median_g, sigmas))), tuple(findings)


def _spectrum_column(table: Columns, heading: str | None) -> int:
    others = [i for i in range(table.values.shape[1]) if i != table.period_column]
    chosen = [i for i in others if not heading or (table.headings and fold(table.headings[i]) == fold(heading))]
    if len(chosen) == 1:
        return chosen[0]
    if table.headings:
        headings = tuple(f"'{table.headings[i]}'" for i in others)
        choices = listing(headings)
        raise SettingError(
            f"{table.name}: it is not clear which column to take. Set target.column to {choices}.",
            "target.column",
            Note("which_column", {"headings": headings}),
        )
    raise SettingError(
        f"{table.name}: has {len(others) + 1} columns and no heading for each. Keep only T and Sa, with no "
        "target.column; with decimal commas, put semicolons or tabs between them.",
        "target.file",
        Note("columns_without_headings", {"count": len(others) + 1}),
    )


def _check_quantity(
    table: Columns, column: int, quantity: str, stated_unit: str | None, *, may_be_displacements: bool = True
) -> None:
    """Refuse a table whose headings name something else than `quantity` against the period."""

    def refusal(place: str, text: str, named: str) -> RockmotionError:
        cure = f"Give periods in s, and {quantity}s"
        if named == DISPLACEMENT and may_be_displacements:
            cure += "; or set target.quantity to displacement"
        elif named == ACCELERATION and quantity == DISPLACEMENT:
            cure += "; or leave target.quantity out"
        return SettingError(
            f"{table.name}{place} '{text[:_MOST_QUOTED]}', which names {named}. {cure}.",
            "target.file",
            Note("names_another_quantity", {"text": text[:_MOST_QUOTED]}),
        )

    period_heading, heading = table.heading(table.period_column), table.heading(column)
    if wording.is_frequency(period_heading):
        raise refusal(": is headed", period_heading, FREQUENCY)
    if not wording.is_period(period_heading):
        if named := wording.quantity_of_heading(period_heading):
            raise SettingError(
                f"{table.name}: its first column is headed '{period_heading[:_MOST_QUOTED]}', which names {named}. "
                f"Give periods in s under the heading T, and {quantity}s.",
                "target.file",
                Note("periods_come_first", {"text": period_heading[:_MOST_QUOTED]}),
            )
        for line, title in table.titles.items():
            if wording.is_frequency(title) and not re.search(r"\d\s*hz", title, re.IGNORECASE):
                raise refusal(f", line {line}: says", title, FREQUENCY)
    named = wording.quantity_of_heading(heading)
    if named not in (None, quantity):
        raise refusal(": is headed", heading, str(named))
    if stated_unit or wording.acceleration_units(heading) or wording.length_units(heading):
        return  # A unit settles what the column holds, so a title that disagrees only gets a note.
    if quantity == ACCELERATION and re.match(r"sd\b", wording.symbol_words(heading)):
        raise SettingError(
            f"{table.name}: is headed '{heading[:_MOST_QUOTED]}', which may be a displacement or a design spectrum. "
            "Set target.units, and for displacements set target.quantity to displacement too.",
            "target.units",
            Note("displacement_or_design", {"text": heading[:_MOST_QUOTED]}),
        )
    if other := _title_of_another_quantity(table, quantity):
        line, named = other
        raise refusal(f", line {line}: says", table.titles[line], named)


def _title_of_another_quantity(table: Columns, quantity: str) -> tuple[int, str] | None:
    """The first title that names another quantity and not this one: its line, and that quantity."""
    for line, title in table.titles.items():
        named = wording.quantities_of_title(title)
        # One title may serve columns of accelerations and of displacements alike.
        if named and not (quantity in named and named[0] in (ACCELERATION, DISPLACEMENT, "velocity")):
            return line, named[0]
    return None


def _unit_of(table: Columns, column: int, quantity: str, stated: str | None) -> _Unit:
    """The unit that the column's heading or `target.units` states. With neither, accelerations are in g."""
    heading, choice = table.heading(column), _CHOICE_OF_UNITS[quantity]
    named = wording.length_units(heading) if quantity == DISPLACEMENT else wording.acceleration_units(heading)
    if len(named) > 1 and stated not in named:
        raise SettingError(
            f"{table.name}: names the units {' and '.join(sorted(named))}. Set target.units.",
            "target.units",
            Note("which_unit"),
        )
    if stated and named and stated not in named:
        raise SettingError(
            f"{table.name}: says that it is in {min(named)}, but target.units is {stated}. "
            "One of them is the wrong unit: correct it.",
            "target.units",
            Note("units_disagree", {"named": min(named), "stated": stated}),
        )
    unit = stated or next(iter(named), None)
    if unit and unit not in (M_PER_UNIT if quantity == DISPLACEMENT else G_PER_UNIT):
        raise SettingError(
            f"{table.name}: its unit is {unit}. Convert it to {choice}.", "target.file", Note("convert_the_unit")
        )
    if wording.has_multiplier(heading):
        raise SettingError(
            f"{table.name}: the heading '{heading[:_MOST_QUOTED]}' has a multiplier. Convert the values to {choice}.",
            "target.file",
            Note("convert_the_unit"),
        )
    if unit:
        return _Unit(unit, Note("unit_from_key") if stated else Note("unit_from_heading"))
    if unknown := wording.unknown_unit(heading):
        raise SettingError(
            f"{table.name}: '{unknown[:_MOST_QUOTED]}' in the heading '{heading[:_MOST_QUOTED]}' is no known unit. "
            f"Set target.units to {choice}.",
            "target.units",
            Note("which_unit"),
        )
    if quantity == DISPLACEMENT:
        raise SettingError(
            f"{table.name}: the displacements have no unit. Set target.units to {choice}.",
            "target.units",
            Note("which_unit"),
        )
    _check_that_g_is_meant(table, column)
    return _Unit("g", None)


def _check_that_g_is_meant(table: Columns, column: int) -> None:
    """A title cannot give a column its unit, but it can show that g is not safe to assume."""
    cure = f"Set target.units to {_CHOICE_OF_UNITS[ACCELERATION]}."
    for line, title in table.titles.items():
        units = wording.title_units([title], of_parameters=False) | wording.title_units([title], of_parameters=True)
        others = ["a unit"] if wording.names_unknown_unit(title) else sorted(units - {"g"})
        if others:
            raise SettingError(
                f"{table.name}, line {line}: '{title[:_MOST_QUOTED]}' names {others[0]}, but the column's own heading "
                f"names no unit. {cure}",
                "target.units",
                Note("which_unit"),
            )
    peak, ag_g = table.values[:, column].max(), max(wording.ground_accelerations(table.titles.values()), default=0)
    if 0 < _MOST_PEAK_OVER_AG * ag_g < peak:
        raise SettingError(
            f"{table.name}: the column's own heading names no unit, and in g its peak would be {peak / ag_g:.0f} times "
            f"the file's ag of {ag_g:g}. {cure}",
            "target.units",
            Note("which_unit"),
        )


def _spectrum_in(table: Columns, column: int, quantity: str, unit: _Unit) -> TabulatedSpectrum:
    """One column as a target spectrum, with a note if it looks like a design spectrum and not an elastic one."""
    if quantity == DISPLACEMENT:
        return _pseudo_accelerations(table, column, unit)
    periods_s, (values,) = table.against_period([column])
    sa_g = values * G_PER_UNIT[unit.name]
    _check_ordinates(table.name, periods_s, values, sa_g, unit, _PEAK_G[0])
    findings = []
    if periods_s[0] == 0 and sa_g.max() < 2 * sa_g[0]:
        findings.append(Note("design_spectrum"))
    flat_s = periods_s[np.flatnonzero(np.diff(sa_g, prepend=0))[-1]]
    if _LEAST_FLOOR < sa_g[-1] / sa_g.max() < 1 and flat_s < 0.8 * periods_s[-1]:
        findings.append(Note("design_floor", {"period": round(float(flat_s), 3)}))
    return TabulatedSpectrum(tuple(periods_s.tolist()), tuple(sa_g.tolist()), findings=tuple(findings))


def _pseudo_accelerations(table: Columns, column: int, unit: _Unit) -> TabulatedSpectrum:
    """Sa = Sd·(2π/T)². The displacement at 0 s is zero whatever the PGA, so that row is left out."""
    is_at_zero = table.values[:, table.period_column] == 0
    if (is_wrong := is_at_zero & (table.values[:, column] != 0)).any():
        raise SettingError(
            f"{table.name}, line {table.lines[is_wrong.argmax()]}: a displacement at 0 s must be zero. "
            "If these are accelerations, leave target.quantity out.",
            "target.quantity",
            Note("displacement_at_zero"),
        )
    periods_s, (values,) = table.without_rows(is_at_zero.tolist()).against_period([column])
    with np.errstate(over="ignore"):  # An absurdly short period gives an infinite peak, which is refused below.
        sa_g = values * M_PER_UNIT[unit.name] * (2 * math.pi / periods_s) ** 2 / G_STANDARD_M_S2
    _check_ordinates(table.name, periods_s, values, sa_g, unit, _PEAK_G[0])
    findings = [Note("from_displacements", {"period": float(periods_s[0])})]
    # A fixed number of decimals leaves few digits to the small displacements of the short periods.
    last_digit = 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent) for value in values.tolist())
    if (is_coarse := last_digit / 2 > _MOST_ROUNDING * values).any():
        period_s = float(periods_s[is_coarse][-1])
        findings.append(Note("coarse_displacements", {"period": period_s, "percent": round(100 * _MOST_ROUNDING)}))
    return TabulatedSpectrum(
        tuple(periods_s.tolist()), tuple(sa_g.tolist()), findings=tuple(findings), quantity=DISPLACEMENT
    )


def _check_ordinates(
    name: str, periods_s: Floats, values: Floats, sa_g: Floats, unit: _Unit, least_peak_g: float
) -> None:
    """Refuse a peak that suggests the wrong unit, and a leap between two rows. `values` are as the user gave them."""
    if not least_peak_g <= sa_g.max() <= (_PEAK_G[1] if unit.source else _MOST_PEAK_IF_UNSAID_G):
        cure = "Correct its heading or target.units" if unit.source else "Set target.units to g, m/s2 or cm/s2"
        raise SettingError(
            f"{name}: its peak reads as {sa_g.max():.3g} g, so the unit is probably wrong. {cure}.",
            "target.units",
            Note("unlikely_peak", {"peak": float(f"{sa_g.max():.3g}")}),
        )
    # A slipped decimal mark shows as a leap between neighbours.
    allowed = math.log(3) + _STEEPEST * np.diff(np.log(np.maximum(periods_s, periods_s[1] / 1.2)))
    if (leaps := np.abs(np.diff(np.log(sa_g))) > allowed).any():
        i = int(leaps.argmax())
        raise SettingError(
            f"{name}: leaps from {values[i]:g} at {periods_s[i]:g} s to {values[i + 1]:g} at {periods_s[i + 1]:g} s. "
            "Check those two rows, and their decimal marks.",
            "target.file",
            Note("spectrum_leaps", {"first": float(periods_s[i]), "second": float(periods_s[i + 1])}),
        )


def _how_it_was_read(table: Columns, column: int, unit: _Unit, sigma: int | None = None) -> list[Note]:
    """The columns, the unit and the skipped lines. The file's name is left out, so that renaming it changes nothing."""

    def source(i: int) -> Note:
        if heading := table.heading(i)[:_MOST_QUOTED]:
            return Note("row_headed" if table.row_lines else "column_headed", {"heading": heading})
        if table.row_lines:
            return Note("row_numbered", {"number": table.row_lines[i]})
        return Note("column_numbered", {"number": i + 1})

    ordinates = source(column)
    if unit.source:
        shown = unit.name.replace("s2", "s²")
        ordinates = Note("in_unit", {"place": ordinates, "unit": shown, "source": unit.source})
    lines = table.row_lines or table.lines
    skipped = Note("no_line_skipped")
    if table.titles:
        # They are quoted, since no list of words can know every way to say that a spectrum is another.
        quoted = tuple(f"'{title[: 2 * _MOST_QUOTED]}'" for title in table.titles.values())
        skipped = Note("lines_skipped", {"lines": _spans(list(table.titles)), "texts": quoted})
    periods, first, last = source(table.period_column), min(lines), max(lines)
    read = Note(
        "spectrum_read", {"first": first, "last": last, "periods": periods, "ordinates": ordinates, "skipped": skipped}
    )
    notes = [read if sigma is None else Note("model_table_read", read.values | {"deviations": source(sigma)})]
    if not unit.source:
        notes.append(Note("unit_as_g"))
    return notes


def _doubts(table: Columns, column: int, quantity: str, unit: _Unit) -> list[Note]:
    """What the file says against an elastic spectrum at 5 % damping in this unit. The heading outranks the titles."""
    heading, titles, notes = table.heading(column), list(table.titles.values()), []
    # A title that has as many cells as the table has columns may have been taken for the headings.
    around = [*titles, table.heading(table.period_column)]
    if other := _title_of_another_quantity(table, quantity):
        notes.append(Note("title_other_quantity", {"line": other[0], "title": table.titles[other[0]][:_MOST_QUOTED]}))
    if quantity == DISPLACEMENT:
        in_titles = {name for title in titles if not re.search(r"\d", title) for name in wording.length_units(title)}
    else:
        in_titles = wording.title_units(titles, of_parameters=False)
    if in_titles and unit.name not in in_titles:
        notes.append(Note("title_other_unit", {"named": tuple(sorted(in_titles)), "unit": unit.name}))
    factors = wording.behaviour_factors([heading]) or wording.behaviour_factors(around)
    symbol = wording.symbol_words(heading)
    is_headed_design = quantity == ACCELERATION and re.search(r"^sv?d\b|^s[ae] q\b|\bdesign\b|\bprogetto\b", symbol)
    if reducing := [q for q in factors if q > 1]:
        notes.append(Note("file_behaviour_factor", {"q": max(reducing)}))
    elif not factors and (is_headed_design or any(map(wording.says_design, around))):
        notes.append(Note("file_says_design"))
    in_column = [value if value >= 1 else round(100 * value, 6) for value in table.dampings]
    dampings = wording.dampings_percent([heading]) or in_column or wording.dampings_percent(around)
    if others := [value for value in dampings if value != _DAMPING_PERCENT]:
        notes.append(Note("file_damping", {"percent": others[0]}))
    elif not dampings and (others := [v for v in wording.bare_percentages(heading) if v != _DAMPING_PERCENT]):
        notes.append(Note("heading_percentage", {"percent": others[0]}))
    elif not reducing and (others := [eta for eta in wording.damping_corrections([heading, *around]) if eta != 1]):
        notes.append(Note("file_eta", {"eta": others[0]}))
    return notes


def _spans(lines: list[int]) -> tuple[str, ...]:
    """Rising line numbers, with each run of them written as `3–7`."""
    known = set(lines)
    firsts, lasts = [n for n in lines if n - 1 not in known], [n for n in lines if n + 1 not in known]
    return tuple(str(first) if first == last else f"{first}–{last}" for first, last in zip(firsts, lasts, strict=True))
