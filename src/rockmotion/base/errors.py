"""Errors that are shown to the user as one message, with no traceback."""

import difflib
import errno
from collections.abc import Iterable, Sequence


class RockmotionError(Exception):
    """Something the user can put right. The message names the file, the place and the cure."""


class RecordError(RockmotionError):
    """One record cannot be used. It is listed with this cause and the run goes on."""


def describe(error: RockmotionError | OSError) -> str:
    """The message for an error that ends a command."""
    if isinstance(error, RockmotionError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}the disk is full ({error.strerror}). Free some space and run the same command again."
    return f"{place}{error.strerror or error}. Check the path and its permissions."


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=1, cutoff=0.6)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listing(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many follow."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + rest
