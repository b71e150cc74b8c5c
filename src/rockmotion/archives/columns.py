"""Columns of fixed-point numbers to text and back, compiled: nearly all of an archive's bytes pass through here."""

import io
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rockmotion.base.jit import helper, kernel
from rockmotion.base.units import Floats, Indices

Bytes = NDArray[np.uint8]
_PAIRS = np.frombuffer("".join(f"{n:02d}" for n in range(100)).encode(), dtype=np.uint8)
_POWERS = np.array([10**n for n in range(20)], dtype=np.uint64)
_MINUS, _POINT, _BLANK, _NEWLINE, _ZERO = b"-. \n0"


def time_decimals(dt_s: float) -> int:
    """4, or as many as the step needs."""
    return next((digits for digits in range(4, 9) if abs(round(dt_s, digits) - dt_s) < 1e-13), 9)


def format_rows(header: str, columns: Floats, factors: Sequence[float], decimals: Sequence[int]) -> bytes:
    """`header`, then a line for each row of `columns` × `factors`, with blanks between the values."""
    head = header.encode()
    scales = np.array([factor * 10.0**digits for factor, digits in zip(factors, decimals, strict=True)])
    largest = max(columns.max(), -columns.min()) * max(factors)
    if not largest * 10.0 ** max(decimals) < 1e18:
        raise ValueError("a value is too large to print, or is not a number")
    row_bytes = sum(decimals) + len(decimals) * (len(f"{largest:.0f}") + 4)
    text = np.empty(len(head) + len(columns) * row_bytes, dtype=np.uint8)
    text[: len(head)] = np.frombuffer(head, dtype=np.uint8)
    end = _write_rows(
        np.require(columns, np.float64, "CW"), scales, np.array(decimals, dtype=np.int64), text, len(head)
    )
    return text[:end].tobytes()


def parse_rows(text: bytes, width: int) -> Floats:
    """Lines of `width` numbers as an array. Raises ValueError on anything else."""
    values = np.empty(len(text) // 2 + 1)
    count = _read_rows(np.frombuffer(text, dtype=np.uint8), width, values)
    if count > 0:
        return values[:count].reshape(-1, width)
    # Not as we write it, but perhaps still numbers.
    rows = np.loadtxt(io.BytesIO(text), ndmin=2, comments=None) if text.strip() else np.empty((0, 0))
    if rows.shape[1] != width or not np.isfinite(rows).all():
        raise ValueError(f"its lines do not each hold {width} numbers")
    return rows


@kernel
def _write_rows(columns: Floats, scales: Floats, decimals: Indices, text: Bytes, start: int) -> int:
    end = np.uint64(start)
    for row in range(columns.shape[0]):
        for column in range(columns.shape[1]):
            scaled = np.rint(columns[row, column] * scales[column])
            text[end] = _MINUS
            end += np.uint64(scaled < 0)
            end = _write_number(np.uint64(np.int64(abs(scaled))), np.uint64(decimals[column]), text, end)
            text[end] = _BLANK if column + 1 < columns.shape[1] else _NEWLINE
            end += np.uint64(1)
    return int(np.int64(end))


@helper
def _write_number(digits: np.uint64, decimals: np.uint64, text: Bytes, start: np.uint64) -> np.uint64:
    """Unsigned throughout: that spares a sign check on every index and division."""
    one, two, ten, hundred = np.uint64(1), np.uint64(2), np.uint64(10), np.uint64(100)
    point = start + one
    while digits >= _POWERS[point - start + decimals]:
        point += one
    end = position = point + decimals + one
    while position > point + two:
        pair, digits = digits % hundred * two, digits // hundred
        position -= two
        text[position], text[position + one] = _PAIRS[pair], _PAIRS[pair + one]
    while position > start:
        position -= one
        if position == point:
            text[position] = _POINT
        else:
            text[position], digits = np.uint64(_ZERO) + digits % ten, digits // ten
    return end


@kernel
def _read_rows(text: Bytes, width: int, values: Floats) -> int:
    """The number of values read, or -1 at the first thing that `_write_rows` would not have written."""
    count, column, digits, length, point, sign = 0, 0, 0, 0, -1, 1.0
    for position in range(len(text)):
        byte = np.int64(text[position])
        if 0 <= byte - _ZERO <= 9:
            digits, length = digits * 10 + int(byte - _ZERO), length + 1
        elif byte == _POINT and point < 0:
            point = length
        elif byte == _MINUS and length == 0 and point < 0 and sign > 0:
            sign = -1.0
        elif byte == (_NEWLINE if column == width - 1 else _BLANK) and 0 < point < length <= 18:
            values[count] = sign * digits / np.float64(_POWERS[length - point])
            count, column = count + 1, 0 if byte == _NEWLINE else column + 1
            digits, length, point, sign = 0, 0, -1, 1.0
        else:
            return -1
    return count if len(text) > 0 and text[len(text) - 1] == _NEWLINE else -1
