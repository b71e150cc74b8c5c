"""Improving freely scaled sets by swapping one record at a time.

The solver is slow to better a good set, since it cannot be told of one. Here the scale factors of every set that is one
swap away are estimated by least squares, which is quick enough for thousands of sets. Only the most promising then get
their linear program.
"""

from collections.abc import Iterable

import numpy as np

from rockmotion.base.units import Floats, Indices, Mask
from rockmotion.codes.criteria import Limits
from rockmotion.selection.search.cost import Weights
from rockmotion.selection.search.draws import Origins
from rockmotion.selection.search.program import Program

_SETS_FOLLOWED, _MOST_ROUNDS, _SETS_SOLVED = 6, 12, 30
LARGEST_SET = 15
"""The work grows with the cube of a set's size, so larger sets are left to the solver."""
_SWEEPS = 12  # Each sweep fits every record's scale factor in turn, with the others held.
_EVERY = 2  # The mean spectrum is taken at one stored period in this many.
_OUTSIDE_WEIGHT = 0.25  # Bringing the mean back within the tolerance adds about this share of the excess to its misfit.

Members = tuple[int, ...]


def swapped_sets(program: Program, weights: Weights, known: Iterable[Members]) -> list[Members]:
    """Sets that solve the program, the cheapest first. All of its candidates must be usable.

    The swaps start from the `known` sets. Those may break the limits on the mean, and may lack some records.
    """
    estimates, followed = dict[Members, float](), set[Members]()
    leading, ranked = sorted({_completed(program, members) for members in known}), list[Members]()
    leading = [members for members in leading if _is_whole(program, members)]
    for _ in range(_MOST_ROUNDS):
        for members in leading:
            sets = _one_swap_away(program, members)
            costs = _estimated_costs(program, weights, sets).round(6)
            for place in np.argsort(costs, kind="stable")[:_SETS_SOLVED]:
                estimates[tuple(sets[place].tolist())] = float(costs[place])
        followed.update(leading)
        ranked = sorted(estimates, key=estimates.__getitem__)
        # The search ends when the best sets have all been followed, since none of them then has a better neighbour.
        leading = [members for members in ranked[: 2 * _SETS_FOLLOWED] if members not in followed][:_SETS_FOLLOWED]
    costs_of = {members: _solved_cost(program, weights, members) for members in ranked[:_SETS_SOLVED]}
    return sorted((members for members, cost in costs_of.items() if np.isfinite(cost)), key=costs_of.__getitem__)


def _completed(program: Program, members: Members) -> Members:
    """The set filled up, as far as it can be, with the included records and then with those of least δ."""
    candidates, records = program.candidates, list(members)
    factors = program.best_factors()
    order = np.lexsort((candidates.deltas(factors[:, np.newaxis])[:, 0].round(6), candidates.origins.included == 0))
    while len(records) < program.criteria.set_size and (is_free := _may_join(candidates.origins, records)).any():
        records.append(int(order[is_free[order]][0]))
    return tuple(sorted(records))


def _is_whole(program: Program, members: Members) -> bool:
    """Whether the set has its full size, and every record that it must hold."""
    origins = program.candidates.origins
    return len(members) == program.criteria.set_size and origins.among(np.array(members)).may_fill(len(members))


def _may_join(origins: Origins, records: list[int]) -> Mask:
    """The candidates that the limits on sequences and stations allow beside these records."""
    is_free = np.ones(len(origins.stations), dtype=bool)
    for labels, most in origins.groups():
        is_free &= (labels[:, np.newaxis] == labels[records]).sum(axis=1) < most
    return is_free


def _one_swap_away(program: Program, members: Members) -> Indices:
    """A row for the set, and for each that differs from it by one record. An included record stays."""
    origins, sets = program.candidates.origins, []
    for leaving in members:
        staying = [record for record in members if record != leaving]
        entrants = np.flatnonzero(_may_join(origins, staying) & (origins.included == origins.included[leaving]))
        sets.append(np.column_stack([np.tile(np.array(staying, dtype=np.int64), (len(entrants), 1)), entrants]))
    return np.unique(np.sort(np.vstack(sets), axis=1), axis=0)


def _estimated_costs(program: Program, weights: Weights, sets: Indices) -> Floats:
    """The cost of each set, at the scale factors within their limits that bring its mean nearest to the target."""
    candidates, size = program.candidates, sets.shape[1]
    ratios = candidates.ratios[:, : candidates.stored_count : _EVERY]
    least, most = (limits[sets] for limits in program.factor_limits())
    products = (ratios @ ratios.T)[sets[:, :, np.newaxis], sets[:, np.newaxis, :]]
    wanted = size * ratios.sum(axis=1)[sets]
    factors = (1 / ratios.mean(axis=1))[sets].clip(least, most)
    for _ in range(_SWEEPS):
        for i in range(size):
            change = (wanted[:, i] - (products[:, i] * factors).sum(axis=1)) / products[:, i, i]
            factors[:, i] = (factors[:, i] + change).clip(least[:, i], most[:, i])
    return _costs(program, weights, sets, factors)


def _solved_cost(program: Program, weights: Weights, members: Members) -> float:
    """The cost of a set at its best scale factors. It is infinite if none keep the set within the limits."""
    own, count = program.among(np.array(members)), program.candidates.stored_count
    solution = own.solve(np.arange(own.candidates.ratios.shape[1]), 1, (weights, np.arange(0, count, 2 * _EVERY)))
    if not solution.members:
        return np.inf
    return float(_costs(program, weights, np.array([members]), np.array([solution.factors]))[0].round(6))


def _costs(program: Program, weights: Weights, sets: Indices, factors: Floats) -> Floats:
    """As `Weights.of_set`, for many sets. One that is outside the limits on its mean costs more, and is not refused."""
    candidates = program.candidates
    ratios = candidates.ratios[:, : candidates.stored_count : _EVERY]
    means = np.einsum("sr,srp->sp", factors, ratios[sets]) / sets.shape[1]
    pgas = np.nan_to_num((candidates.pgas[sets] * factors).mean(axis=1), nan=1.0)
    outside = _beyond(means, program.mean_limits).max(axis=1) + _beyond(pgas, program.criteria.mean_pga)
    own_costs = weights.of_records(factors, candidates.deltas(factors, sets), candidates.scenario_gaps[sets])
    return np.asarray(
        np.abs(means - 1).mean(axis=1)
        + own_costs.mean(axis=1)
        + weights.outlier * _beyond(pgas, weights.usual_pga)
        + _OUTSIDE_WEIGHT * outside
    )


def _beyond(values: Floats, limits: Limits) -> Floats:
    return np.asarray(np.abs(values - values.clip(*limits)))
