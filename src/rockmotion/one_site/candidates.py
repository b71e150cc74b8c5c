"""What the screening leaves for one site, and what each of its tests removed, before any set is chosen."""

from dataclasses import dataclass

import numpy as np

from rockmotion.base.notes import Note
from rockmotion.base.units import Floats
from rockmotion.config.records import Screening
from rockmotion.download.esm_cache import EsmCache
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.one_site.selecting import library_notes, screened_flatfile, settings_for_one_site
from rockmotion.records.flatfile.screening import removed_by_test
from rockmotion.selection.library import Library
from rockmotion.selection.settings import Windows
from rockmotion.selection.zone_selection import ZoneSelection
from rockmotion.selection.zoning import Zone
from rockmotion.targets.scenario import Scenario


@dataclass(frozen=True)
class Candidates:
    count: int
    sequences: int
    stations: int
    set_size: int
    may_fill_a_set: bool
    """Whether they come from enough sequences and stations."""
    removed: dict[str, int]
    """How many components each test was the first to reject."""
    kept: Floats
    """The magnitude and the distance in km of each candidate that has both."""
    others: Floats
    """The same for the rejected components."""
    screening: Screening
    windows: Windows
    """The magnitudes and the distances that this site admits."""
    are_windows_replaced: bool
    """Whether `screening.windows` has others for it than the screening's own."""
    scenario: Scenario | None
    notes: tuple[Note, ...]


def candidates_for(request: Request, *, may_download: bool) -> Candidates | None:
    """None if ESM's flatfile would have to be downloaded for this, and may not be."""
    asked = resolve_request(request)
    config, years = asked.config, asked.return_period
    is_from_the_run = asked.run is not None and asked.run.has_library_for(config)
    if config.records.esm.download and not (may_download or is_from_the_run or EsmCache(config).flatfile.is_file()):
        return None
    flatfile = asked.run.library(config)[0] if asked.run and is_from_the_run else screened_flatfile(config)
    library, zone = Library.of(flatfile, config), Zone.alone(round(years) if years else None, asked.site)
    selection = ZoneSelection(zone, library, settings_for_one_site(config))
    admitted, removed = selection.admitted, removed_by_test(flatfile.rows)
    if not_for_the_site := int((~admitted).sum()):
        removed["not_for_the_site"] = not_for_the_site * config.selection.components
    rejected = {(row.metadata.magnitude, row.metadata.distance_km) for row in flatfile.rows if row.test}
    others = np.vstack(
        [np.array(list(rejected), dtype=float).reshape(-1, 2), library.magnitudes_and_distances[~admitted]]
    )
    own_windows = config.screening.magnitude, config.screening.distance_km
    return Candidates(
        count=int(admitted.sum()),
        sequences=len(set(library.sequences[admitted].tolist())),
        stations=len(set(library.stations[admitted].tolist())),
        set_size=config.selection.criteria.set_size,
        may_fill_a_set=selection.origins.among(admitted).may_fill(config.selection.criteria.set_size),
        removed=removed,
        kept=_known(library.magnitudes_and_distances[admitted]),
        others=_known(others),
        screening=config.screening,
        windows=selection.settings.windows_of(zone),
        are_windows_replaced=selection.settings.screening.windows_at(zone.return_period, zone.number) != own_windows,
        scenario=asked.site.scenario,
        notes=tuple(library_notes(flatfile, config)),
    )


def _known(points: Floats) -> Floats:
    return np.asarray(points[np.isfinite(points).all(axis=1)])
