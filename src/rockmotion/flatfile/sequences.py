"""Grouping the events of all databases into sequences, so that no set holds two shocks of one."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rockmotion.base.text import code_key, squash
from rockmotion.base.units import distance_km
from rockmotion.flatfile.groups import Groups
from rockmotion.records.model import Metadata
from rockmotion.tables.dates import interval_days

# Two databases' origins for one earthquake differ by less than this.
_SAME_QUAKE_KM, _SAME_QUAKE_DAYS = 60.0, 30 / 86_400
_ANY_TIME = (-math.inf, math.inf)


@dataclass(frozen=True)
class Event:
    key: str
    database: str
    name: str
    magnitude: float
    position: tuple[float, float] | None
    days: tuple[float, float]


def gruenthal_window(magnitude: float) -> tuple[float, float]:
    """Kilometres and days (Burkhard and Grünthal 2009)."""
    days = math.exp(-3.95 + math.sqrt(0.62 + 17.32 * magnitude)) if magnitude < 6.5 else 10 ** (2.8 + 0.024 * magnitude)
    return math.exp(1.77 + math.sqrt(0.037 + 1.02 * magnitude)), days


def gardner_knopoff_window(magnitude: float) -> tuple[float, float]:
    """Kilometres and days (Gardner and Knopoff 1974)."""
    days = 10 ** (0.5409 * magnitude - 0.547) if magnitude < 6.5 else 10 ** (0.032 * magnitude + 2.7389)
    return 10 ** (0.1238 * magnitude + 0.983), days


_WINDOWS = {"gruenthal": gruenthal_window, "gardner-knopoff": gardner_knopoff_window}


def event_key(metadata: Metadata) -> str | None:
    if metadata.event_id:
        event_id = metadata.event_id
        return f"{metadata.database}:{code_key(event_id) if event_id.isdigit() else event_id}"
    label = " ".join(filter(None, (metadata.event_name, metadata.event_time)))
    return f"{metadata.database}:{label}" if label else None


def events_of(rows: Iterable[Metadata]) -> list[Event]:
    """The distinct events, by falling magnitude, each with the most that any row knows of it."""
    by_key: dict[str, list[Metadata]] = defaultdict(list)
    for metadata in rows:
        if key := event_key(metadata):
            by_key[key].append(metadata)
    events = []
    for key, known in by_key.items():
        time = max((m.event_time or "" for m in known), key=lambda text: (len(text), text))
        positions = [(m.event_lon, m.event_lat) for m in known if m.event_lon is not None and m.event_lat is not None]
        magnitude = min(max(0.0, *(m.magnitude or 0.0 for m in known)), 10.0)
        name = max(m.event_name or "" for m in known)
        days = interval_days(time) if time else _ANY_TIME
        events.append(Event(key, str(known[0].database), name, magnitude, min(positions, default=None), days))
    return sorted(events, key=lambda event: (-event.magnitude, event.days, event.key))


def group_events(events: Sequence[Event], windows: str) -> tuple[dict[str, str], Groups]:
    """Each event's sequence, named after its largest shock; and the events that are one earthquake."""
    sequences, quakes = Groups(), Groups()
    located = [event for event in events if event.position]
    lon, lat, start, end = np.array([(*(e.position or ()), *e.days) for e in located]).reshape(-1, 4).T
    is_free = np.ones(len(located), dtype=bool)
    for i, event in enumerate(located):
        reach_km, reach_days = _WINDOWS[windows](event.magnitude)
        gap_days = np.maximum(start - end[i], start[i] - end)
        near = np.flatnonzero(gap_days <= reach_days)
        away_km = distance_km(lon[i], lat[i], lon[near], lat[near])
        if is_free[i]:
            for j in near[is_free[near] & (away_km <= reach_km)]:
                sequences.join(event.key, located[j].key)
                is_free[j] = False
        for j in near[(gap_days[near] <= _SAME_QUAKE_DAYS) & (away_km <= _SAME_QUAKE_KM)]:
            if located[j].database != event.database and max(end[i] - start[i], end[j] - start[j]) < 0.5:
                quakes.join(event.key, located[j].key)
                sequences.join(event.key, located[j].key)
    _join_by_name(events, sequences)
    largest = {sequences.leader(event.key): event.key for event in reversed(events)}
    return {event.key: largest[sequences.leader(event.key)] for event in events}, quakes


def _join_by_name(events: Sequence[Event], sequences: Groups) -> None:
    """An event with no location joins those of its name: all unlocated ones, and located ones of its time."""
    by_name: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        if name := squash(re.sub(r"(?<=\D)[-\s]\d{1,2}$", "", event.name)):
            by_name[name].append(event)
    for namesakes in by_name.values():
        for event in (event for event in namesakes if not event.position):
            for other in namesakes:
                gap_days = max(other.days[0] - event.days[1], event.days[0] - other.days[1])
                if not other.position or gap_days < 365:
                    sequences.join(event.key, other.key)
