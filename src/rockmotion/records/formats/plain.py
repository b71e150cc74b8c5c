"""Plain text: time in seconds and acceleration, a pair on each line. Units come from `metadata.csv`."""

import re

import numpy as np

from rockmotion.base.errors import RecordError
from rockmotion.base.text import decode
from rockmotion.base.units import Floats
from rockmotion.records.formats.numbers import check_count, check_last_number, to_floats
from rockmotion.records.model import Metadata, Trace

_VALUE = r'"?[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?"?'
_DATA_LINE = re.compile(rf"(?m)^[ \t]*{_VALUE}(?:[ \t;]+|,[ \t]*){_VALUE}[ \t;,]*$")
_HEADER_CHARACTERS = 4096
_TIME_TOLERANCE = 0.05  # of a step: room for times printed with few decimals


def recognises(head: bytes) -> bool:
    lines = [line for line in decode(head).split("\n")[:-1] if line.strip(" \t;,")][-5:]
    return len(lines) >= 3 and sum(bool(_DATA_LINE.match(line[:200])) for line in lines) >= 3


def read(data: bytes) -> list[Trace]:
    text = decode(data)
    check_count(text.count("\n") - 100)
    first = _DATA_LINE.search(text, 0, _HEADER_CHARACTERS)
    if not first:
        raise RecordError("no line holds a time and an acceleration")
    body = text[first.start() :]
    has_comma_between = "," in first[0] and len(re.split(r'",\s*"|,\s+|[\s;]+', first[0].strip(' \t;,"'))) == 1
    body = body.replace(",", " ") if has_comma_between else re.sub(r'(?m),(?=[\s",]|$)', " ", body)
    body = body.replace(";", " ").replace('"', " ")
    line_count = sum(1 for _ in re.finditer(r"(?m)^[ \t]*\S", body))
    words = body.split(maxsplit=2 * line_count)
    if len(words) != 2 * line_count:
        raise RecordError("truncated, or a line does not hold exactly a time and an acceleration")
    check_last_number(body, words[-39::2] if len(words) > 39 else words[1::2])
    time_s, samples = to_floats(words).reshape(-1, 2).T
    return [Trace(samples.copy(), _time_step(time_s), Metadata())]


def _time_step(time_s: Floats) -> float:
    if len(time_s) < 3 or not (np.abs(time_s) < 1e12).all():
        raise RecordError("the time column is too short, or holds NaN")
    steps = len(time_s) - 1
    dt_s = float(time_s[-1] - time_s[0]) / steps
    if not dt_s > 0 or np.abs(time_s - time_s[0] - dt_s * np.arange(steps + 1)).max() > _TIME_TOLERANCE * dt_s:
        odd = int(np.abs(np.diff(time_s) - np.median(np.diff(time_s))).argmax())
        raise RecordError(f"uneven time step, at {time_s[odd]:g} s; resample it, or print the times with more decimals")
    # The shortest decimal that fits the printed times is the step that was meant.
    fitting = (round(dt_s, digits) for digits in range(2, 13))
    return next((step for step in fitting if abs(step - dt_s) * steps <= _TIME_TOLERANCE * dt_s), dt_s)
