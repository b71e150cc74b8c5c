"""The choice of a set and of its scale factors as a mixed-integer linear program, which SciPy's HiGHS solves.

Each candidate has a binary, which says whether it is in the set, and a scale factor, which is 0 if it is not. The mean
spectrum is linear in the scale factors, and the limits on one record are limits on its scale factor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rockmotion.base.native_output import LineFilter
from rockmotion.base.units import Floats, Indices, Mask
from rockmotion.codes.criteria import NO_LIMITS, UNLIMITED, Criteria, Limits
from rockmotion.selection.fit import RECORD_MARGINS
from rockmotion.selection.search.cost import Weights
from rockmotion.selection.search.draws import Origins

SEARCH_ROOM = 1.1e-3
"""A search stays this share inside every limit, so that its scale factors still pass once they are rounded."""
PROOF_ROOM = -6e-4
"""A proof goes this share outside every limit. That is more than rounding moves a scale factor, and far more than the
solver's own tolerances, so every set that the acceptance criteria allow is a solution."""

# A record's own cost is taken as linear between these multiples of the scale factor that fits it best.
_AROUND_BEST = np.array([0.4, 0.6, 0.8, 1.0, 1.25, 1.6])
_NEAR_ENOUGH = 0.01  # The solver stops when no set can cost this share less than its own.
_DECIMALS = 6  # The solver is given rounded numbers, so that its path does not depend on their last bits.
# HiGHS 1.12 prints a line for its developers now and then, whatever its options say.
_STRAY_LINES = LineFilter(b"HighsMipSolverData::")


@dataclass(frozen=True)
class Candidates:
    """The records that a program chooses from, unscaled and divided by one site's target spectrum."""

    ratios: Floats
    """Indexed by candidate and period."""
    stored_count: int
    """So many of the periods, from the first, cover the period range evenly. Averages are taken over these."""
    averages: Floats
    """Each candidate's average ratio, as the limit on the mean's average counts it."""
    pgas: Floats
    """NaN for a target spectrum with no PGA."""
    origins: Origins
    scenario_gaps: Floats
    proportions: Floats | None = None
    """Under anchored and common scaling: the scale factors, but for one further factor that is common to the set."""

    def among(self, chosen: Mask | Indices) -> "Candidates":
        return replace(
            self,
            ratios=self.ratios[chosen],
            averages=self.averages[chosen],
            pgas=self.pgas[chosen],
            origins=self.origins.among(chosen),
            scenario_gaps=self.scenario_gaps[chosen],
            proportions=None if self.proportions is None else self.proportions[chosen],
        )

    def moments(self) -> tuple[Floats, Floats]:
        """Each candidate's mean ratio and mean squared ratio, from which its δ follows at any scale factor."""
        stored = self.ratios[:, : self.stored_count]
        return stored.mean(axis=1), (stored**2).mean(axis=1)

    def deltas(self, factors: Floats, owners: Indices | None = None) -> Floats:
        """δ at each scale factor. `owners` says whose each is, unless there is a row of them for each candidate."""
        mean, square = (moment[:, np.newaxis] if owners is None else moment[owners] for moment in self.moments())
        return np.asarray(np.sqrt(np.maximum(0, factors**2 * square - 2 * factors * mean + 1)))


@dataclass(frozen=True)
class Solution:
    """The records that the solver chose, as indices of candidates, and their scale factors. Both may be empty."""

    members: tuple[int, ...] = ()
    factors: tuple[float, ...] = ()
    is_infeasible: bool = False
    """True only if the program was shown to have no solution, and not if the solver stopped before it knew."""


@dataclass(frozen=True)
class Program:
    """The acceptance criteria as linear limits, which are narrowed by the criteria's margin and by the share `room`.

    It leaves out the limit on δ of the mean and a conditional spectrum's spread, since those are not linear.
    """

    candidates: Candidates
    criteria: Criteria
    room: float = SEARCH_ROOM

    @property
    def mean_limits(self) -> Limits:
        """The limits on mean spectrum / target spectrum."""
        (low, high), margin = self.criteria.band, self.criteria.margin
        return self._narrowed((1 + low + margin, 1 + high - margin if high < UNLIMITED else UNLIMITED))

    def factor_limits(self) -> tuple[Floats, Floats]:
        """The least and the greatest scale factor of each candidate. It is of no use if the least is the greater."""
        criteria, ratios, record_margin = self.criteria, self.candidates.ratios, RECORD_MARGINS * self.criteria.margin
        least, most = (1.0, 1.0) if criteria.scaling == "none" else self._narrowed(criteria.scale_factor)
        weakest, strongest = self._narrowed(criteria.member_band)
        # Past this, one record alone would take the mean over the tolerance.
        strongest = min(strongest * (1 - record_margin), criteria.set_size * self.mean_limits[1])
        lowest = np.maximum(least, weakest * (1 + record_margin) / ratios.min(axis=1))
        highest = np.minimum(most, strongest / ratios.max(axis=1))
        if criteria.max_member_delta < UNLIMITED:
            # δ² is a parabola in the scale factor, and is within its limit between two roots.
            (mean, square), delta = self.candidates.moments(), criteria.max_member_delta - 2 * self.room
            discriminant = mean**2 - square * (1 - delta**2)
            reach = np.where(discriminant >= 0, np.sqrt(np.abs(discriminant)), -np.inf)
            lowest, highest = np.maximum(lowest, (mean - reach) / square), np.minimum(highest, (mean + reach) / square)
        return lowest, highest

    def best_factors(self) -> Floats:
        """For each candidate on its own, the scale factor within its limits that gives the least δ."""
        return np.asarray(np.divide(*self.candidates.moments()).clip(*self.factor_limits()))

    def usable(self) -> Mask:
        """The candidates that some scale factor brings within the limits on each record."""
        has_its_pga = np.isfinite(self.candidates.pgas) | (self.criteria.mean_pga == NO_LIMITS)
        return np.asarray(np.less_equal(*self.factor_limits()) & has_its_pga)

    def among(self, chosen: Mask | Indices) -> "Program":
        return replace(self, candidates=self.candidates.among(chosen))

    def broken_periods(self, solution: Solution) -> Indices:
        """The worst period of each stretch over which a solution's mean is outside the tolerance."""
        scaled = self.candidates.ratios[list(solution.members)] * np.array(solution.factors)[:, np.newaxis]
        mean = scaled.mean(axis=0)
        outside = np.pad(np.abs(mean - mean.clip(*self.mean_limits)), 1)
        is_worst = (outside[1:-1] >= outside[:-2]) & (outside[1:-1] >= outside[2:])
        is_worst[self.candidates.stored_count - 1 :] = True  # The last periods are not neighbours of one another.
        return np.flatnonzero(is_worst & (outside[1:-1] > 10 ** (1 - _DECIMALS)))

    def solve(
        self,
        limited: Indices,
        node_limit: int,
        cost: tuple[Weights, Indices] | None = None,
        excluded: Sequence[tuple[int, ...]] = (),
    ) -> Solution:
        """A set whose mean is within the tolerance at the periods with the indices `limited`.

        `cost` has the weights to minimise by, and the periods at which the misfit counts. With none, any set will do.
        The solver stops after `node_limit` nodes of its search tree, and never by the clock, so its result repeats.
        """
        usable = np.flatnonzero(self.usable())
        if not self.candidates.origins.among(usable).may_fill(self.criteria.set_size):
            return Solution(is_infeasible=True)
        model, chosen, factors = self.among(usable)._model(limited, cost, [np.isin(usable, one) for one in excluded])
        values, is_infeasible = model.solve(node_limit)
        if values is None:
            return Solution(is_infeasible=is_infeasible)
        is_chosen = values[chosen] > 0.5
        found = values[factors] / self.candidates.moments()[0][usable]
        return Solution(tuple(usable[is_chosen].tolist()), tuple(found[is_chosen].tolist()))

    def _narrowed(self, limits: Limits) -> Limits:
        return limits[0] * (1 + self.room), limits[1] * (1 - self.room) if limits[1] < UNLIMITED else np.inf

    def _model(
        self, limited: Indices, cost: tuple[Weights, Indices] | None, excluded: Sequence[Mask]
    ) -> tuple["_Model", range, range]:
        """The model, its binaries, and its scale factors. Each of those is times its record's mean ratio, so near 1."""
        from scipy import sparse

        candidates, size = self.candidates, self.criteria.set_size
        count, levels, model = len(candidates.ratios), candidates.moments()[0], _Model()
        chosen = model.variables(count, most=1, is_whole=count > size)
        factors = model.variables(count)

        # A chosen record's scale factor is a weighted mean of a few values between its limits, each of known cost.
        owners, steps, own_costs = self._steps(cost[0] if cost else None)
        shares = model.variables(len(owners), own_costs / size, most=1)
        for total, parts in ((chosen, np.ones(len(owners))), (factors, steps * levels[owners])):
            summed = sparse.coo_array((parts, (owners, np.arange(len(owners)))))
            model.limit({shares: summed, total: -sparse.eye_array(count)}, 0, 0)

        model.limit({chosen: np.ones((1, count))}, size, size)
        groups = [(_membership(labels), most) for labels, most in candidates.origins.groups()]
        for members, most in groups:
            model.limit({chosen: members}, 0, most)
        for number in range(1, candidates.origins.included_count + 1):
            model.limit({chosen: [candidates.origins.included == number]}, 1, 1)
        for is_member in excluded:
            model.limit({chosen: [is_member]}, 0, size - 1)
        if candidates.proportions is not None:
            # No record's further factor is over the common one, and their mean equals it, so all of them do.
            common, further = model.variables(1), sparse.diags_array(1 / (levels * candidates.proportions))
            for members, most in groups:
                model.limit({factors: members @ further, common: np.full((members.shape[0], 1), -most)}, -np.inf, 0)
            model.limit({factors: np.ones((1, count)) @ further, common: [[-size]]}, 0, 0)

        self._limit_the_mean(model, factors, 1 / (size * levels), limited, cost)
        return model, chosen, factors

    def _steps(self, weights: Weights | None) -> tuple[Indices, Floats, Floats]:
        """A few scale factors for each candidate, from its least to its greatest: whose each is, and what it costs."""
        candidates, (lowest, highest) = self.candidates, self.factor_limits()
        steps = np.column_stack([lowest, highest])
        costs = np.zeros_like(steps)
        if weights:
            best = np.divide(*candidates.moments())[:, np.newaxis]
            steps = np.column_stack([steps, np.ones_like(best), best * _AROUND_BEST])
            steps = np.sort(steps.clip(lowest[:, np.newaxis], highest[:, np.newaxis]), axis=1)
            costs = weights.of_records(steps, candidates.deltas(steps), candidates.scenario_gaps[:, np.newaxis])
        is_new = np.diff(steps, axis=1, prepend=0) > 0
        return np.nonzero(is_new)[0], steps[is_new], costs[is_new]

    def _limit_the_mean(
        self, model: "_Model", factors: range, per_unit: Floats, limited: Indices, cost: tuple[Weights, Indices] | None
    ) -> None:
        """Add the limits on the mean spectrum and the mean PGA, and their cost."""
        candidates, criteria, (lowest, highest) = self.candidates, self.criteria, self.mean_limits
        mean, pga = candidates.ratios.T * per_unit, [candidates.pgas * per_unit]
        if cost:
            weights, costed = cost
            # The misfit is split into its parts over and under the target, and the tolerance bounds those.
            limited, identity = np.setdiff1d(limited, costed), np.eye(len(costed))
            over = model.variables(len(costed), 1 / len(costed), max(0, lowest - 1), max(0, highest - 1))
            under = model.variables(len(costed), 1 / len(costed), max(0, 1 - highest), max(0, 1 - lowest))
            model.limit({factors: mean[costed], over: -identity, under: identity}, 1, 1)
            if np.isfinite(candidates.pgas).all():
                model.limit({factors: pga, model.variables(2, weights.outlier): [[1, -1]]}, *weights.usual_pga)
        model.limit({factors: mean[limited]}, lowest, highest)
        if criteria.mean_pga != NO_LIMITS:
            model.limit({factors: pga}, *self._narrowed(criteria.mean_pga))
        if criteria.least_average:
            least = criteria.least_average * (1 + criteria.margin)
            model.limit({factors: [candidates.averages * per_unit]}, *self._narrowed((least, UNLIMITED)))


def _membership(labels: Indices) -> Any:
    """A sparse matrix with a row for each label, and a 1 for each candidate that has it."""
    from scipy import sparse

    rows = np.unique(labels, return_inverse=True)[1]
    return sparse.coo_array((np.ones(len(labels)), (rows, np.arange(len(labels)))))


class _Model:
    """Variables and linear limits, gathered block by block for `scipy.optimize.milp`."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._entries: list[tuple[Floats, Indices, Indices]] = []
        self._limits: list[Limits] = []

    def variables(
        self, count: int, costs: Floats | float = 0, least: float = 0, most: float = np.inf, *, is_whole: bool = False
    ) -> range:
        start = sum(map(len, self._columns))
        self._columns.append(np.column_stack([np.broadcast_to(one, count) for one in (costs, least, most, is_whole)]))
        return range(start, start + count)

    def limit(self, terms: dict[range, Any], least: float, most: float) -> None:
        """Add rows: the sum of each matrix times its variables must lie between `least` and `most`."""
        from scipy import sparse

        for variables, matrix in terms.items():
            block = sparse.coo_array(matrix, dtype=float)
            self._entries.append((block.data, len(self._limits) + block.row, variables.start + block.col))
        self._limits += [(least, most)] * block.shape[0]

    def solve(self, node_limit: int) -> tuple[Floats | None, bool]:
        """The values of the variables if any were found, and whether it was shown that there are none."""
        # SciPy's optimisers are slow to load, and most selections do without them.
        from scipy import optimize, sparse

        costs, least, most, is_whole = np.vstack(self._columns).T
        entries, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array(
            (entries.round(_DECIMALS + 2), (rows.astype(np.int32), columns.astype(np.int32))),
            shape=(len(self._limits), len(costs)),
        )
        with _STRAY_LINES.active():
            result = optimize.milp(
                (100 * costs).round(_DECIMALS),
                integrality=is_whole,
                bounds=optimize.Bounds(least, most),
                constraints=optimize.LinearConstraint(matrix, *np.array(self._limits).T),
                # Several versions of HiGHS's presolve have called a feasible program infeasible.
                options={"presolve": False, "node_limit": node_limit, "mip_rel_gap": _NEAR_ENOUGH},
            )
        # SciPy gives a faulty model the status of an infeasible one, and tells them apart only in its message.
        return result.x, result.status == 2 and "infeasible" in result.message
