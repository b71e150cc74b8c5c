"""The figures by which a plan is judged, as the published reports give them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rockmotion.base.units import Floats
from rockmotion.planning.model import Archive


@dataclass(frozen=True)
class Spread:
    least: float
    mean: float
    most: float

    @classmethod
    def of(cls, values: Floats | list[float]) -> "Spread":
        return cls(float(np.min(values)), float(np.mean(values)), float(np.max(values)))


@dataclass(frozen=True)
class Statistics:
    count: int
    misfit: Spread
    """Of the archives' mean misfits."""
    min_misfit: float
    max_misfit: float
    max_member_delta: float
    max_member_excess: float
    sf1: Spread
    sf2: Spread
    factor: Spread
    share_with_sf2: float
    share_near_recorded: float
    """Of final factors between 2/3 and 1.5."""

    @classmethod
    def of(cls, archives: Iterable[Archive]) -> "Statistics":
        scalings = [archive.scaling for archive in archives]
        factors = np.array([scaled.factors for scaled in scalings])
        return cls(
            count=len(scalings),
            misfit=Spread.of([scaled.mean_misfit for scaled in scalings]),
            min_misfit=min(scaled.min_misfit for scaled in scalings),
            max_misfit=max(scaled.max_misfit for scaled in scalings),
            max_member_delta=max(scaled.max_member_delta for scaled in scalings),
            max_member_excess=max(max(scaled.member_excess) for scaled in scalings),
            sf1=Spread.of([scaled.sf1 for scaled in scalings]),
            sf2=Spread.of([scaled.sf2 for scaled in scalings]),
            factor=Spread.of(factors),
            share_with_sf2=float(np.mean([scaled.sf2 != 1 for scaled in scalings])),
            share_near_recorded=float(np.mean((factors >= 2 / 3) & (factors <= 1.5))),
        )
