"""The records that `selection.include` names, which every set must hold."""

from collections.abc import Sequence

import numpy as np

from rockmotion.base.errors import RockmotionError, SettingError, did_you_mean, listing
from rockmotion.base.notes import Note
from rockmotion.base.text import one_line
from rockmotion.base.units import Indices
from rockmotion.config.records import Exclude
from rockmotion.records.flatfile.exclusions import Exclusions
from rockmotion.selection.library import Library

Included = dict[str, tuple[int, ...]]
"""For each name, the candidates of which a set must hold one. A recording's name stands for either component."""


def included_candidates(names: Sequence[str], library: Library) -> Included:
    """The candidates that `names` stand for, or an error if no set could hold them all."""
    included: Included = {}
    for name in names:
        found = _candidates_named(name, library)
        for other, known in included.items():
            if shared := tuple(sorted(set(found) & set(known))):  # One record was named in two ways.
                included[other] = shared
                break
        else:
            included[name] = found
    _check_together(included, library)
    return included


def numbered(included: Included, count: int) -> Indices:
    """For each of `count` candidates, which of the included records it is, from 1. It is 0 for all others."""
    numbers = np.zeros(count, dtype=np.int64)
    for number, candidates in enumerate(included.values(), start=1):
        numbers[list(candidates)] = number
    return numbers


def _candidates_named(name: str, library: Library) -> tuple[int, ...]:
    """Empty only for a record that passes the screening, where the library has been cut down to those at hand."""
    is_named = Exclusions.read(Exclude(records=[name])).reason
    found = tuple(i for i, record in enumerate(library.members) if any(map(is_named, record.components)))
    place = f"selection.include names '{one_line(name)}'"
    if len(set(library.recordings[list(found)].tolist())) > 1:
        files = [row.file for i in found for row in library.members[i].components]
        raise RockmotionError(f"{place}, which fits several recordings: {listing(files)}. Give one of those files.")
    if found:
        return found
    rows = [row for row in library.screened if is_named(row)]
    if not rows:
        known = (
            str(text)
            for m in library.members
            for row in m.components
            for text in (row.file_name, row.metadata.record_id)
        )
        raise SettingError(
            f"{place}, and no record has that file name or ID.{did_you_mean(name, known)}",
            "selection.include",
            Note("included_is_unknown", {"record": name}),
        )
    if all(row.test for row in rows):
        row = min(rows, key=lambda row: row.test in ("vertical", "duplicate", "unpaired"))
        raise SettingError(
            f"{place}, which the screening rejects: {row.reason}. Relax that test, or leave the record out.",
            "selection.include",
            Note("included_is_rejected", {"record": name}),
        )
    return ()


def _check_together(included: Included, library: Library) -> None:
    criteria, first = library.criteria, {name: found[0] for name, found in included.items() if found}
    if len(included) > criteria.set_size:
        raise SettingError(
            f"selection.include names {len(included)} records, and a set has {criteria.set_size}. "
            "Name fewer, or raise selection.set_size.",
            "selection.include",
            Note("too_many_included", {"count": len(included), "size": criteria.set_size}),
        )
    for labels, most, origin, cure in (
        (library.stations, 1, "station", "Keep one of them"),
        (
            library.sequences,
            criteria.per_sequence,
            "earthquake sequence",
            "Name fewer, or raise selection.per_sequence",
        ),
    ):
        for candidate in first.values():
            alike = [one_line(name) for name, other in first.items() if labels[other] == labels[candidate]]
            if len(alike) > most:
                raise SettingError(
                    f"selection.include names {listing(alike)}, which are from one {origin}, and a set may hold only "
                    f"{most} from each. {cure}.",
                    "selection.include",
                    Note("included_are_alike", {"records": tuple(alike)}),
                )
