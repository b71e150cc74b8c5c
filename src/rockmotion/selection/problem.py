"""One selection, as arrays: the same for every method."""

from dataclasses import dataclass, replace

import numpy as np

from rockmotion.base.units import Floats, Indices, Mask
from rockmotion.selection.rules import Rules

# Rounded factors and corner periods move e(T) a little, so searches aim this far inside the limits.
SEARCH_MARGIN = 0.001


@dataclass(frozen=True)
class Problem:
    shapes: Floats
    """A row for each candidate: its spectrum over its own ordinate at the anchor."""
    anchors_m_s2: Floats
    sequences: Indices
    stations: Indices
    target_shapes: Floats
    """A row for each node, likewise."""
    target_anchors_m_s2: Floats
    parent: int
    rules: Rules
    seed: int

    @property
    def parent_ratios(self) -> Floats:
        """Each candidate after SF0, over the parent spectrum."""
        return np.asarray(self.shapes / self.target_shapes[self.parent])

    @property
    def ratio_limits(self) -> tuple[float, float]:
        return 1 + self.rules.band[0] + SEARCH_MARGIN, min(1 + self.rules.band[1] - SEARCH_MARGIN, 1e6)

    def among(self, chosen: Mask) -> "Problem":
        return replace(
            self,
            shapes=self.shapes[chosen],
            anchors_m_s2=self.anchors_m_s2[chosen],
            sequences=self.sequences[chosen],
            stations=self.stations[chosen],
        )

    def random_state(self) -> Indices:
        return np.array([self.seed % 2**62 + 1], dtype=np.int64)


@dataclass(frozen=True)
class Choice:
    members: tuple[int, ...]
    is_acceptable: bool = True
    """False for the nearest miss of a method that needs the parent in the band and did not get there."""
