"""Random valid sets, for the kernels. The generator is our own, so that no library update changes a result."""

import numpy as np

from rockmotion.base.jit import helper
from rockmotion.base.units import Indices


@helper
def random_below(state: Indices, count: int) -> int:
    """One step of SplitMix64."""
    mixed = np.uint64(state[0]) + np.uint64(0x9E3779B97F4A7C15)
    state[0] = np.int64(mixed)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(((mixed >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@helper
def clashes(candidate: int, members: Indices, slot: int, sequences: Indices, stations: Indices) -> bool:
    """Whether `candidate` shares a sequence or a station with a member outside `slot`. Empty slots hold -1."""
    for other in range(len(members)):
        member = members[other]
        if other == slot or member < 0:
            continue
        if sequences[member] == sequences[candidate] or stations[member] == stations[candidate]:
            return True
    return False


@helper
def redraw(members: Indices, first_slot: int, sequences: Indices, stations: Indices, state: Indices) -> bool:
    """Fill the slots from `first_slot` on at random. False if the draw runs into a dead end."""
    count = len(sequences)
    for slot in range(first_slot, len(members)):
        members[slot] = -1
    for slot in range(first_slot, len(members)):
        candidate = 0
        for attempt in range(30 + count):
            candidate = random_below(state, count) if attempt < 30 else (candidate + 1) % count
            if not clashes(candidate, members, slot, sequences, stations):
                members[slot] = candidate
                break
        if members[slot] < 0:
            return False
    return True


@helper
def copy_members(source: Indices, target: Indices) -> None:
    for slot in range(len(source)):
        target[slot] = source[slot]
