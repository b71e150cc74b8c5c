"""Scale factors for the exact search, which may use all the room that the acceptance criteria leave.

Under `free` scaling each record's scale factor can lie anywhere within its limits, however far from the anchored one.
Under `anchored` scaling SF2 also serves the limits on the scale factors.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rockmotion.base.units import Floats
from rockmotion.codes.criteria import UNLIMITED, Criteria
from rockmotion.selection.fit import RECORD_MARGINS, Ratios, Scaling, SetSpectra
from rockmotion.selection.scaling import round_factors, scale
from rockmotion.selection.search.cost import Weights
from rockmotion.selection.search.draws import Origins
from rockmotion.selection.search.program import SEARCH_ROOM, Candidates, Program
from rockmotion.targets.target import Target

_COSTED_EVERY = 2  # The cost counts the misfit at one period in this many.
# The shares of the margin that are tried, for the mean and for single records. The records' is given up last, because
# another oscillator can find a record's peak higher than ours does, and never finds the mean lower.
_SHARES_OF_THE_MARGIN = ((1.0, 1.0), (0.5, 0.5), (0.0, 0.5), (0.0, 0.25), (0.0, 0.1), (0.0, 0.0))


def scale_exactly(
    weights: Weights,
    spectra: SetSpectra,
    anchor_s: float,
    parent: Target,
    targets: Sequence[Target],
    criteria: Criteria,
    between_s: Floats | None = None,
) -> list[Scaling]:
    """As `scale`, whose result stands wherever this finds nothing that passes."""
    is_free = criteria.scaling == "free"
    usual = scale(
        spectra, anchor_s, parent, targets, replace(criteria, scaling="anchored") if is_free else criteria, between_s
    )
    if criteria.scaling in ("common", "none"):
        return usual
    scalings = []
    for target, anchored in zip(targets, usual, strict=True):
        scaled = anchored
        if is_free or anchored.failure:
            ratios = Ratios.of(spectra, [target], criteria, between_s)
            found = _freely_scaled(ratios, anchored, weights) if is_free else _within_factor_limits(ratios, anchored)
            if found and not found.failure:
                scaled = found
            elif is_free:
                scaled = scale(spectra, anchor_s, parent, [target], criteria, between_s)[0]
        scalings.append(scaled)
    return scalings


def _freely_scaled(ratios: Ratios, anchored: Scaling, weights: Weights) -> Scaling | None:
    """The scale factors of least cost, with as much of the margin as the set allows. The program is a linear one."""
    records, size = ratios.in_range[0], len(anchored.factors)
    if not np.isfinite(records).all():
        return None
    origins = Origins.of(np.arange(size), np.arange(size), 1)
    candidates = Candidates(
        records, ratios.stored_count, ratios.average_of(records), ratios.at_pga[0], origins, np.zeros(size)
    )
    cost = weights, np.arange(0, ratios.stored_count, _COSTED_EVERY)
    for criteria in dict.fromkeys(_with_margin(ratios.criteria, *shares) for shares in _SHARES_OF_THE_MARGIN):
        program = Program(candidates, criteria)
        if factors := program.solve(np.arange(records.shape[1]), 1, cost).factors:
            return ratios.judge(round_factors(np.array([factors])), np.array([anchored.sf1]), np.ones(1))[0]
    return None


def _with_margin(criteria: Criteria, share_for_the_mean: float, share_for_records: float) -> Criteria:
    """The same criteria with less of their margin. What single records keep beyond the mean's narrows their limits."""
    further = RECORD_MARGINS * criteria.margin * (share_for_records - share_for_the_mean)
    weakest, strongest = criteria.member_band
    member_band = weakest * (1 + further), strongest * (1 - further) if strongest < UNLIMITED else strongest
    return replace(criteria, margin=share_for_the_mean * criteria.margin, member_band=member_band)


def _within_factor_limits(ratios: Ratios, anchored: Scaling) -> Scaling:
    """The same set with its SF2 changed by as little as brings every scale factor within its limits."""
    factors, (least, most) = np.array([anchored.factors]), ratios.criteria.scale_factor
    change = np.ones(1).clip(least * (1 + SEARCH_ROOM) / factors.min(), most * (1 - SEARCH_ROOM) / factors.max())
    return ratios.judge(round_factors(factors * change), np.array([anchored.sf1]), anchored.sf2 * change)[0]
