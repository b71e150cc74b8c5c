"""Finding the numbers of a spectrum in a text file or a workbook, with the headings and titles around them.

The periods may run down a column or along a row, and may be written as `PGA` and `SA(0.2)`. Every line that holds no
numbers is kept as a heading or a title, so that what it says can be checked.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rockmotion.base.errors import RockmotionError, SettingError
from rockmotion.base.limits import MEGABYTE
from rockmotion.base.notes import Note
from rockmotion.base.text import decode, fold, one_line
from rockmotion.base.units import Floats
from rockmotion.tables.grid import XLS_MAGIC, Line, find_table, is_xlsx, numbered_sheets, read_limited
from rockmotion.tables.reader import is_number
from rockmotion.targets.spectrum_headings import is_damping, is_frequency, is_period, is_unit
from rockmotion.texts.words import ENGLISH

_MOST_BYTES, _MOST_ROWS = 20 * MEGABYTE, 5_000
_LONGEST_WORD = 1_000  # A longer one is damage, and searching it for units would be slow.
_LONGEST_PERIOD_S = 20.0
_SAME_VALUE = 0.02
# The ministry's spreadsheet has labels such as TB beside its rows, and SAP2000 has a name such as FUNC1.
_LABEL = re.compile(r"[^\W\d_][^\d]{0,11}|[A-Za-z]{2,12}[_-]?\d{1,4}")
_SA_AT = re.compile(r"p?sa\s*\(\s*(?:t\s*=\s*)?([\d.,]+)\s*s?\s*\)", re.IGNORECASE)
_BRACKETS = r"[\[(][^\])]*[\])]"


@dataclass(frozen=True)
class Columns:
    """Columns of numbers against the period, with whatever headings and titles came with them."""

    name: str
    headings: list[str]
    """One for each column, or none."""
    titles: dict[int, str]
    """The other lines above and below the numbers, by line number."""
    lines: list[int]
    """The line number of each row, for messages."""
    values: Floats
    dampings: tuple[float, ...] = ()
    """The values of a column of damping ratios, which is not among the others."""
    row_lines: tuple[int, ...] = ()
    """If the periods run along a row in the file, the line that each column comes from."""

    def headed(self, pattern: str) -> int | None:
        """The first column whose heading, in lower-case words, starts with `pattern`."""
        return next((i for i, heading in enumerate(self.headings) if re.match(pattern, fold(heading))), None)

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    @property
    def period_column(self) -> int:
        return next((i for i, heading in enumerate(self.headings) if is_period(heading)), 0)

    def without_rows(self, is_dropped: list[bool]) -> "Columns":
        kept = [i for i, dropped in enumerate(is_dropped) if not dropped]
        return replace(self, lines=[self.lines[i] for i in kept], values=self.values[kept])

    def against_period(self, columns: list[int]) -> tuple[Floats, Floats]:
        """The periods, rising and each once, and a row of values above zero for each of `columns`."""
        period = self.period_column
        step = -1 if self.lines and self.values[0, period] > self.values[-1, period] else 1
        lines, periods_s, values = self.lines[::step], self.values[::step, period], self.values[::step, columns]
        gaps_s, changes = np.diff(periods_s, prepend=-np.inf), np.abs(np.diff(values, axis=0, prepend=values[:1]))
        is_out_of_range = (periods_s < 0) | (periods_s > _LONGEST_PERIOD_S)
        is_contradicted = (gaps_s == 0) & (changes > _SAME_VALUE * values).any(axis=1)
        faults = (
            (is_out_of_range, "period_out_of_range"),
            (gaps_s < 0, "periods_turn_back"),
            ((values <= 0).any(axis=1), "value_not_positive"),
            (is_contradicted, "period_repeated"),
        )
        for rows, key in faults:
            if rows.any():
                at, fault = int(rows.argmax()), Note(key, {"longest": _LONGEST_PERIOD_S})
                place = f"at {periods_s[at]:g} s" if self.row_lines else f"line {lines[at]}"
                note = Note("fault_in_line", {"line": lines[at], "fault": fault})
                raise SettingError(f"{self.name}, {place}: {ENGLISH.note(fault)}.", "target.file", note)
        firsts = np.flatnonzero(gaps_s)
        if len(firsts) < 3:
            raise SettingError(
                f"{self.name}: has fewer than three periods. Give the whole spectrum.",
                "target.file",
                Note("too_few_periods"),
            )
        return periods_s[firsts], np.maximum.reduceat(values, firsts).T


class _Found(NamedTuple):
    """A table as it stands in its file. The lines have the numbers that the user sees, in a workbook too."""

    name: str
    delimiter: str
    above: list[Line]
    body: list[Line]
    texts: dict[int, str]
    """Each line as it was written, since a title's commas are no delimiters."""

    def titles(self, used: list[int]) -> dict[int, str]:
        taken = set(used)
        return {number: self.texts[number] for number, _ in self.above + self.body if number not in taken}


def read_columns(path: Path) -> Columns:
    """The one table of numbers in a text file or a workbook."""
    found = _find(path)
    for number, cells in found.above + found.body:
        if any(len(word) > _LONGEST_WORD for word in " ".join(cells).split()):
            raise RockmotionError(
                f"{found.name}, line {number}: has a word that is too long for a title. Delete or shorten it."
            )
    return _along_rows(found) or _down_columns(found)


def _find(path: Path) -> _Found:
    name, data = str(path), read_limited(path, _MOST_BYTES)
    is_workbook = data.startswith(XLS_MAGIC) or is_xlsx(data)
    sheets = [(text.encode(), rows) for text, rows in numbered_sheets(name, data)] if is_workbook else [(data, [])]
    tables = []
    for sheet, sheet_rows in sheets:
        if table := find_table(name, sheet, lambda cells: bool(_numbers(cells) or _row_of_periods(cells))):
            delimiter, above, body = table
            written = decode(sheet).split("\n")
            lines, texts = [], {}
            for position, cells in (*above, *body):
                number = sheet_rows[position - 1] if sheet_rows else position
                lines.append((number, cells))
                texts[number] = " ".join(one_line(written[position - 1]).split()).strip(',;|" ')
            tables.append(_Found(name, delimiter, lines[: len(above)], lines[len(above) :], texts))
    if not tables:
        raise SettingError(
            f"{name}: holds no rows of numbers. Give a row for each period: T in s, then Sa.",
            "target.file",
            Note("no_rows_of_numbers"),
        )
    if len(tables) > 1:
        raise SettingError(
            f"{name}: {len(tables)} sheets hold numbers. Copy the spectrum to a file of its own.",
            "target.file",
            Note("several_sheets"),
        )
    if len(tables[0].body) > _MOST_ROWS:
        raise RockmotionError(f"{name}: more than the limit of {_MOST_ROWS:,} periods. Check that it is a spectrum.")
    return tables[0]


def _along_rows(found: _Found) -> Columns | None:
    """The table whose first row holds the periods and whose others hold ordinates; None if it is not such a one."""
    rows = {number: row for number, cells in found.body if (row := _headed_row(cells))[1]}
    first_line, first_cells = found.body[0]
    if periods := _row_of_periods(first_cells):
        rows = {first_line: periods} | {number: row for number, row in rows.items() if number != first_line}
        if len(rows) > 2 and not all(label for label, _ in list(rows.values())[1:]):
            return None  # It is a line of headings, such as `T, 475, 975, 2475`.
    elif len(rows) != 2 or first_line not in rows or len(rows[first_line][1]) < 4:
        return None
    count = len(rows[first_line][1])
    for number, cells in found.body[1:]:
        is_damaged = len(rows[number][1]) != count if number in rows else sum(map(is_number, _words(cells))) > 1
        if is_damaged:
            raise SettingError(
                f"{found.name}, line {number}: does not hold a number for each of the {count} periods along line "
                f"{first_line}. Complete it; with decimal commas, put semicolons or tabs between the values.",
                "target.file",
                Note("line_is_not_numbers", {"line": number, "count": count}),
            )
    if len(rows) < 2:
        raise RockmotionError(f"{found.name}, line {first_line}: has periods, but no row of ordinates follows. Add it.")
    labels = [label for label, _ in rows.values()]
    values = np.array([numbers for _, numbers in rows.values()]).T
    headings = labels if any(labels) else []
    return Columns(found.name, headings, found.titles(list(rows)), [first_line] * count, values, row_lines=tuple(rows))


def _down_columns(found: _Found) -> Columns:
    """The table that has a row for each period."""
    body = list(found.body)
    while len(body) > 1 and _is_a_note(body[-1][1]):
        body.pop()
    headings, heading_lines = _headings(found, body[0][1])
    if not headings and _numbers_the_columns(found.name, body):
        body = body[1:]
    rows = {number: _numbers(cells) for number, cells in body}
    count = Counter(len(row) for row in rows.values() if row).most_common(1)[0][0] if any(rows.values()) else 2
    pga_lines = [number for number, cells in body if _words(cells)[0].upper() == "PGA"]
    for number in pga_lines:
        if len(rows[number]) == count - 1:
            rows[number] = [0.0, *rows[number]]
    first_line, dampings = body[0][0], []
    if len(headings) == len(rows[first_line]) == count + 1 and is_damping(headings[-1]):
        # SAP2000 and ETABS write the damping ratio once, at the end of the first row.
        dampings.append(rows[first_line].pop())
        headings.pop()
    _check_rows(found, rows, count)
    lines = list(rows)
    if len(lines) > 2 and lines[-1] in pga_lines and rows[lines[0]][0] < rows[lines[-2]][0]:
        lines.insert(0, lines.pop())  # Tables of ground-motion models often end with the PGA.
    values = np.array([rows[number] for number in lines])
    if len(headings) != count:
        headings, heading_lines = [], []
    if count > 2 and (columns := [i for i, heading in enumerate(headings) if is_damping(heading)]):
        dampings += np.unique(values[:, columns[0]]).tolist()
        values = np.delete(values, columns[0], axis=1)
        del headings[columns[0]]
    return Columns(found.name, headings, found.titles(lines + heading_lines), lines, values, tuple(dampings))


def _check_rows(found: _Found, rows: dict[int, list[float]], count: int) -> None:
    """Every row must have `count` numbers, and a first row that is damaged must not pass for a title."""
    damaged = []
    for number, cells in found.above:
        words = _words(cells)
        if len(words) == 1 and re.fullmatch(r"[0-9]{1,6}", words[0]):
            if int(words[0]) != len(rows):
                raise RockmotionError(
                    f"{found.name}, line {number}: holds only {words[0]}, which is not the count of the {len(rows)} "
                    "rows that follow. Check that the file is whole, and correct or delete that line."
                )
        elif _is_meant_as_a_row(cells) or (number == found.above[-1][0] and _ends_like_a_row(cells)):
            damaged.append(number)
    damaged += [number for number, row in rows.items() if len(row) != count]
    if damaged:
        cells = dict(found.above + found.body)[damaged[0]]
        model = next((f", as line {number} is" for number, row in rows.items() if len(row) == count), "")
        raise SettingError(
            f"{found.name}, line {damaged[0]}: '{one_line(' '.join(cells))[:60]}' is not {count} numbers{model}. "
            "Keep one spectrum with its headings; with decimal commas, put semicolons or tabs between the columns.",
            "target.file",
            Note("line_is_not_numbers", {"line": damaged[0], "count": count}),
        )


def _numbers_the_columns(name: str, body: list[Line]) -> bool:
    """Whether the first row is `0,1`, which pandas writes above columns that have no names."""
    words = _words(body[0][1])
    if len(body) < 2 or words != [str(i) for i in range(len(words))]:
        return False
    following = _numbers(body[1][1])
    # A spectrum rises from its PGA, so only then can the row be a PGA of 1.
    if len(words) == len(following) == 2 and following[0] > 0 and following[1] >= 1:
        raise RockmotionError(
            f"{name}, line {body[0][0]}: '0, 1' may number the columns, or be a PGA of 1. "
            "Delete the line, or put headings such as 'T [s], Sa [g]' above it."
        )
    return True


def _headings(found: _Found, first_row: list[str]) -> tuple[list[str], list[int]]:
    """A heading for each number of the first row, or none; and the lines that they stand on."""
    candidates = {number: _headings_in(cells, found.delimiter, first_row) for number, cells in found.above[-2:]}
    lines = [number for number, words in candidates.items() if words]
    if len(lines) == 2 and not {"s", "sec", "seconds", "secondi"} & set(map(fold, candidates[lines[1]])):
        lines = lines[1:]  # Only the units may have a line of their own under the names.
    return [" ".join(words) for words in zip(*(candidates[number] for number in lines), strict=True)], lines


def _headings_in(cells: list[str], delimiter: str, first_row: list[str]) -> list[str]:
    count = len(_numbers(first_row))
    words = [one_line(cell) for cell in cells if cell.strip("#%")]
    text, is_parted_by_blanks = " ".join(words).lstrip("#% "), delimiter == " " or len(words) == 1
    if is_parted_by_blanks:
        words = re.findall(rf"[^\s#\[(]+(?:\s*{_BRACKETS})*|{_BRACKETS}", text)
        if len(words) < count:
            words = re.findall(_BRACKETS, text) if re.fullmatch(rf"(?:{_BRACKETS}\s*)+", text) else words
    has_a_value = re.search(r"\d[.,]\d|=", text) and not any(is_period(word) or is_frequency(word) for word in words)
    if not words or is_number(words[-1]) or has_a_value:
        return []  # It gives a parameter, as in `ag [g] 0.08`.
    if len(words) == count:
        return words
    if not any(is_period(word) or is_frequency(word) or fold(word) in ("s", "sec") for word in words[:2]):
        return []
    row = _words(first_row)
    is_labelled = not is_number(row[0]) and row[0].upper() != "PGA" and not _SA_AT.fullmatch(row[0])
    if is_labelled and len(words) > count:
        return words[1 : count + 1]
    if not is_parted_by_blanks:
        return words[:count] if len(words) > count else []  # The further headings are those of remarks.
    return [words[0], " ".join(words[1:])] if count == 2 and len(words) > 2 else []


def _is_a_note(cells: list[str]) -> bool:
    text = " ".join(cells)
    return not (_numbers(cells) or re.match(r"\W*\d", text) or _SA_AT.match(text))


def _is_meant_as_a_row(cells: list[str]) -> bool:
    """Whether a line starts with a digit and has no word, so that it is neither a title nor a note."""
    text = " ".join(cells)
    return bool(re.match(r"[^\w#%]*\d", text)) and not re.search(r"[^\W\d]{3}", text)


def _ends_like_a_row(cells: list[str]) -> bool:
    """Whether its last cell is a number. A title such as `q = 1.5` ends so too, but has an equals sign."""
    return is_number(next(filter(None, reversed(cells)))) and "=" not in "".join(cells)


def _words(cells: list[str]) -> list[str]:
    filled = [cell.replace("\u2212", "-") for cell in cells if cell]
    # Blanks may part the numbers within a cell, but then no other delimiter does: `0,1 0,5` is not split at commas.
    return filled[0].split() if len(filled) == 1 and "," not in filled[0] else filled


def _numbers(cells: list[str]) -> list[float]:
    """A row's numbers, or none if it is not two or more of them, with at most a label before and words after."""
    words = _words(cells)
    if words and (words[0].upper() != "PGA" or len(words) == 2):
        words[0] = _period_of(words[0]) or words[0]
    if words and _LABEL.fullmatch(words[0]):
        words = words[1:]
    while words and re.match(r"[^\w+.,-]*[^\W\d]", words[-1]) and not is_unit(words[-1]):
        words = words[:-1]
    return _floats(words) if len(words) >= 2 else []


def _headed_row(cells: list[str]) -> tuple[str, list[float]]:
    """The words that a line starts with, and its numbers if it ends with three or more."""
    words = _words(cells)
    start = max((i + 1 for i, word in enumerate(words) if not is_number(word)), default=0)
    if len(words) - start < 3 or any(map(is_number, words[:start])):
        return "", []
    return one_line(" ".join(words[:start])), _floats(words[start:])


def _row_of_periods(cells: list[str]) -> tuple[str, list[float]] | None:
    """The heading and the periods of a line such as `T [s], 0, 0.1, 0.2` or `PGA, SA(0.1), SA(0.2)`."""
    named = [_period_of(word) or "" for word in _words(cells)]
    if len(named) >= 3 and (periods_s := _floats(named)):
        return "", periods_s
    label, numbers = _headed_row(cells)
    return (label, numbers) if numbers and (is_period(label) or is_frequency(label)) and "=" not in label else None


def _period_of(measure: str) -> str | None:
    """The period in the name of an intensity measure, such as `SA(0.2)`."""
    if measure.upper() == "PGA":
        return "0"
    return match[1] if (match := _SA_AT.fullmatch(measure)) else None


def _floats(words: list[str]) -> list[float]:
    """The words as numbers, or none if any of them is not a finite number."""
    numbers = [float(word.replace(",", ".")) for word in words] if all(map(is_number, words)) else []
    return numbers if np.isfinite(numbers).all() else []
