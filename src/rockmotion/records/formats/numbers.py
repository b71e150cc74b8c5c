"""The samples in the body of a text record."""

import re

import numpy as np

from rockmotion.base import limits
from rockmotion.base.errors import RecordError
from rockmotion.base.text import one_line
from rockmotion.base.units import Floats


def check_count(count: float) -> None:
    if count > limits.RECORD_SAMPLES:
        raise RecordError(f"more than the limit of {limits.RECORD_SAMPLES:,} samples; cut it to the event")


def read_samples(body: str, stated_count: int) -> Floats:
    """Exactly `stated_count` blank-separated numbers."""
    check_count(stated_count)
    words = body.split(maxsplit=stated_count)
    if len(words) < stated_count:  # Fortran leaves no blank before a minus sign that fills its field
        words = re.sub(r"(?<=\d)-(?=\d?\.\d)", " -", body).split(maxsplit=stated_count)
    if len(words) < stated_count:
        raise RecordError(f"truncated: {len(words):,} samples where the header counts {stated_count:,}; get it again")
    if len(words) > stated_count:
        raise RecordError(f"more samples than the header's count of {stated_count:,}; get it again")
    check_last_number(body, words)
    return to_floats(words)


def check_last_number(body: str, words: list[str]) -> None:
    """A cut inside the last number keeps the count right, but turns .215E-02 into .215."""
    shapes = [re.sub(r"\d", "0", word.partition(".")[2]) for word in words[-20:]]
    if len(shapes) > 2 and not body[-1].isspace() and len(set(shapes[:-1])) == 1 and len(shapes[-1]) < len(shapes[0]):
        raise RecordError("truncated inside its last value; get it again")


def to_floats(words: list[str]) -> Floats:
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        return np.array([_to_float(word, position) for position, word in enumerate(words, start=1)])


def _to_float(word: str, position: int) -> float:
    try:
        return float(word.replace(",", ".").upper().replace("D", "E"))
    except ValueError:
        raise RecordError(f"value {position:,} is '{one_line(word[:30])}', not a number; get it again") from None
