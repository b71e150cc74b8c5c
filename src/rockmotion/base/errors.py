"""Errors that are shown to the user as one message, with no traceback."""

import difflib
import errno
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rockmotion.base.notes import Note


class RockmotionError(Exception):
    """Something that the user can put right. The message names the file, the place in it, and the cure.

    Example:
        >>> try:
        ...     rockmotion.target(code="ec8-2004", ag_g=3)
        ... except rockmotion.RockmotionError as error:
        ...     print(error)
        target.ag_g is '3': should be in g, from 0.001 to 1. Divide m/s² by 9.81, and tenths of g by 10.
    """


class ArgumentError(RockmotionError, TypeError, ValueError):
    """A program gave one of our functions an argument that it cannot take."""


class SettingError(RockmotionError, ValueError):
    """One setting cannot be used. It is a `ValueError` too, so that the config's own checks can raise it.

    Attributes:
        key: Its dotted config key, or `place` or `return_period`. It is empty if the check does not know it.
        note: What is wrong, for someone who fills in a form and sees no keys or options, in either language.
    """

    def __init__(self, message: str, key: str = "", note: Note | None = None) -> None:
        super().__init__(message)
        self.key, self.note = key, note


class RecordError(RockmotionError):
    """One record cannot be used. It is listed with this cause and the run goes on."""


@dataclass(frozen=True)
class Remedy:
    """A change to a refused request, with which a set has been found."""

    settings: dict[str, Any]
    """The new value of each dotted config key, as in `{"selection.scale_factor": [0.5, 2.0]}`. It is usually one."""
    note: Note
    """The same change, to be put into words."""


class NoSetError(RockmotionError):
    """No set that meets the acceptance criteria was found in the library.

    Attributes:
        is_proved: Whether it was proved that the screened library holds none.
        note: The message's first sentence, to be put into either language.
        remedies: Changes to the request, any one of which gives a set. There may be none.
    """

    def __init__(
        self, message: str, is_proved: bool = False, note: Note | None = None, remedies: Sequence[Remedy] = ()
    ) -> None:
        super().__init__(message)
        self.is_proved, self.note, self.remedies = is_proved, note or Note("no_set_found"), tuple(remedies)


def describe(error: RockmotionError | OSError) -> str:
    """The message for an error that ends a command."""
    if isinstance(error, RockmotionError):
        return with_short_paths(str(error))
    place = with_short_paths(f"{error.filename}: ") if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}the disk is full ({error.strerror}). Free some space and run the same command again."
    if isinstance(error, PermissionError):
        return f"{place}{error.strerror or error}. Check its permissions, and close any program that has it open."
    return f"{place}{error.strerror or error}. Check the path and its permissions."


def with_short_paths(message: str) -> str:
    """Paths are absolute inside rockmotion. A message shows those within the working folder as the user types them."""
    here = Path.cwd()
    return re.sub(rf"(?<![\w./\\:-]){re.escape(str(here))}[/\\]", "", message) if here.name else message


def refuse_on_windows(what: str) -> None:
    if sys.platform == "win32":
        raise RockmotionError(
            f"{what} needs Linux or macOS. On Windows, run it inside WSL (the Windows Subsystem for Linux). "
            "The commands app, select, target, site, records and verify work without WSL."
        )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=1, cutoff=0.6)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def listing(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many follow."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + rest
