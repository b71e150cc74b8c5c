"""Acceptance criteria: the limits that a record set must meet, and how a sheet lists them one by one."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rockmotion.base.errors import RockmotionError, SettingError
from rockmotion.base.notes import Note
from rockmotion.base.units import Floats
from rockmotion.targets.target import Target

UNLIMITED = 1e9
"""Stands for no upper limit, since JSON cannot hold infinity."""
NO_LIMITS = (0.0, UNLIMITED)
USUAL_RANGE_S = (0.15, 2.0)
POSSIBLE_RANGE_S = (0.02, 10.0)
USUAL_SCALE_FACTORS = (0.25, 5.0)
SRSS_FACTOR = 1.3
"""The SRSS spectrum of a pair is held against this multiple of the target spectrum, unless the user gives another."""
MEASURE_NAMES = {"srss": "SRSS", "geometric": "√(Sa₁·Sa₂)", "rotd50": "RotD50", "rotd100": "RotD100"}

Limits = tuple[float, float]
"""The lowest and the highest value that is allowed."""


@dataclass(frozen=True)
class Structure:
    """What is known of the structure and of its check. A code's period range follows from it."""

    period_s: float | None = None
    """T1, or Tis for an isolated structure."""
    limit_state: str | None = None
    is_isolated: bool = False


@dataclass(frozen=True)
class Criteria:
    """The acceptance criteria of one selection: its building code's, with whatever the user has changed.

    Every limit is hard, except `margin`. The names are those of the config and of `selection.json`.
    """

    band: Limits = (-0.10, 0.30)
    """The tolerance on the misfit, which is mean spectrum / target spectrum − 1."""
    period_range_s: Limits = USUAL_RANGE_S
    scale_factor: Limits = USUAL_SCALE_FACTORS
    set_size: int = 7
    target_factor: float = 1.0
    """For pairs, the multiple of the target spectrum that their mean must fit."""
    max_delta: float = UNLIMITED
    """The largest deviation δ of the mean spectrum from the target spectrum."""
    max_member_delta: float = UNLIMITED
    """The largest deviation δ of any one record."""
    code: str = "ntc18"
    structure_period_s: float | None = None
    components: int = 1
    """1 for single components, and 2 for pairs of horizontals."""
    pair_measure: str = "srss"
    per_sequence: int = 1
    """The most records from one sequence of earthquakes."""
    scaling: str = "anchored"
    mean_pga: Limits = NO_LIMITS
    """Limits on the mean PGA, as a ratio to the target's."""
    member_band: Limits = NO_LIMITS
    """Limits on each record's response spectrum, as a ratio to the target spectrum."""
    least_average: float = 0.0
    """The least that mean / target may be, on average over the period range."""
    max_sigma_error: float = UNLIMITED
    """For a conditional spectrum, how far the records' standard deviation of ln Sa may be from the target's."""
    margin: float = 0.0
    """How far inside the tolerance to stay, where the record set allows it."""
    limit_state: str | None = None
    isolated: bool = False
    """Whether `structure_period_s` is the period Tis of an isolated structure."""

    @property
    def structure(self) -> Structure:
        return Structure(self.structure_period_s, self.limit_state, self.isolated)

    @property
    def is_conditional(self) -> bool:
        return self.code == "conditional"

    @property
    def tolerance_text(self) -> str:
        low, high = self.band
        return f"{100 * low:g} % to +{100 * high:g} %" if high < UNLIMITED else f"{100 * low:g} % and up"

    def mean_of(self, spectra: Floats) -> Floats:
        """The mean over the records, which lie along the axis before the last. For a conditional one, geometric."""
        if self.is_conditional:
            return np.asarray(np.exp(np.log(spectra).mean(axis=-2)))
        return np.asarray(spectra.mean(axis=-2))

    def as_json(self) -> dict[str, Any]:
        """The criteria by name, with None wherever there is no limit."""

        def shown(value: Any) -> Any:
            if value in (NO_LIMITS, UNLIMITED):
                return None
            return [shown(item) for item in value] if isinstance(value, tuple) else value

        return {name: shown(value) for name, value in vars(self).items()}

    def check_against(self, targets: Iterable[Target]) -> None:
        """Refuse criteria that need something which a target spectrum does not give."""
        shortest_s, longest_s = self.period_range_s
        for (first_s, last_s), conditioning_s in {(t.span_s, t.conditioning_s) for t in targets}:
            if shortest_s < first_s or longest_s > last_s:
                span = f"from {first_s:g} to {last_s:g} s" if last_s < UNLIMITED else f"from {first_s:g} s"
                raise SettingError(
                    f"The period range of {shortest_s:g} to {longest_s:g} s passes the end of the target spectrum, "
                    f"which holds only {span} and is not extrapolated. Give a longer spectrum with --spectrum, "
                    "or narrow selection.period_range_s.",
                    "target.file",
                    Note("spectrum_too_short", {"shortest": shortest_s, "longest": longest_s}),
                )
            if first_s > 0 and self.mean_pga != NO_LIMITS:
                raise RockmotionError(
                    f"The mean PGA is limited, but the target spectrum starts at {first_s:g} s. "
                    "Give it an ordinate at 0 s, or set selection.mean_pga to null."
                )
            if bool(conditioning_s) != self.is_conditional:
                raise RockmotionError(
                    "A conditional spectrum has acceptance criteria of its own, which suit no other target spectrum. "
                    "Leave selection.code out."
                )
            # Records are screened only up to the end of the period range, so past it they may have been filtered.
            if conditioning_s and conditioning_s[-1] > longest_s:
                raise RockmotionError(
                    f"The target spectrum is conditioned at {conditioning_s[-1]:g} s, past the period range of "
                    f"{shortest_s:g} to {longest_s:g} s. Set selection.structure_period_s (--period), or "
                    "period_range_s."
                )


CODE, SECONDARY, ADVICE, CUSTOM, OWN = "code", "secondary", "advice", "custom", "own"
RANGE_FIGURES = ("shortest_s", "longest_s")
FACTOR_FIGURES = ("min_factor", "max_factor")

Figures = Mapping[str, float | None]
"""What was measured on a record set, by the names that `output.checklist.figures_of` gives."""


@dataclass(frozen=True)
class Requirement:
    """One row of the sheet's table of checks. With neither limit, only the engineer can judge it."""

    group: str
    """`CODE` if it was read in the code's own text, `SECONDARY` if not, or this selection's `OWN`.

    `ADVICE` and `CUSTOM` do not bind.
    """
    key: str
    """Its text is `rule_<key>`."""
    figures: tuple[str, ...] = ()
    """The names of the figures that it limits."""
    unit: str = "ratio"
    """`percent`, `ratio` or `count`; or `range` for two periods that must reach from `least` to `most`."""
    least: float | None = None
    most: float | None = None

    @property
    def is_binding(self) -> bool:
        return self.group not in (ADVICE, CUSTOM)

    def status(self, figures: Figures) -> str:
        """Its text is `status_<status>`."""
        if self.least is None and self.most is None:
            return "engineer"
        if not self.is_binding:
            return "followed" if self._holds(figures) else "not_followed"
        return "met" if self._holds(figures) else "not_met"

    def _holds(self, figures: Figures) -> bool:
        # A figure that is unknown becomes NaN, and so meets no limit.
        found = [math.nan if (value := figures[name]) is None else value for name in self.figures]
        least = -math.inf if self.least is None else self.least
        most = math.inf if self.most is None else self.most
        if self.unit == "range":
            return found[0] <= least and found[1] >= most
        return all(least <= value <= most for value in found)


def limit_requirements(
    group: str, band: Limits, mean_pga: Limits | None, member_band: Limits | None, scale_factor: Limits | None
) -> list[Requirement]:
    """A row for each of these limits that is set."""
    rows = [Requirement(group, "mean_low", ("min_misfit",), "percent", least=band[0])]
    if band[1] < UNLIMITED:
        rows.append(Requirement(group, "mean_high", ("max_misfit",), "percent", most=band[1]))
    for key, figures, limits in (
        ("mean_pga", ("mean_pga_ratio",), mean_pga),
        ("member_band", ("min_member_ratio", "max_member_ratio"), member_band),
        ("factors", FACTOR_FIGURES, scale_factor),
    ):
        if limits and limits != NO_LIMITS:
            least, most = limits
            rows.append(Requirement(group, key, figures, "ratio", least or None, most if most < UNLIMITED else None))
    return rows
