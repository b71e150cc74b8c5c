"""The exact search: a mixed-integer program finds a set where the quick search finds none, or a better one.

Whatever the program gives is scaled and checked as any other set is, from the records' own response spectra.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rockmotion.base.notes import Note
from rockmotion.base.progress import announce
from rockmotion.base.units import Indices, Mask
from rockmotion.codes.criteria import Criteria
from rockmotion.records.motion.periods import periods_within
from rockmotion.selection.exact_scaling import scale_exactly
from rockmotion.selection.fit import RECORD_MARGINS, Scaling, targets_m_s2
from rockmotion.selection.library import Library
from rockmotion.selection.proof import verdict_on
from rockmotion.selection.scaling import Scaler
from rockmotion.selection.search import free_swaps
from rockmotion.selection.search.cost import Weights
from rockmotion.selection.search.narrowing import likeliest, promise
from rockmotion.selection.search.program import Program
from rockmotion.selection.settings import SelectionSettings, scenario_gaps
from rockmotion.selection.site_programs import FIRST_PERIODS, SitePrograms, evenly
from rockmotion.selection.zone_selection import Trial, ZoneSelection
from rockmotion.selection.zoning import Zone
from rockmotion.sites.site import Site
from rockmotion.targets.target import deviation
from rockmotion.texts.words import ENGLISH

_COSTED_PERIODS = 34  # The misfit is counted at one in three of the first periods.
# The most candidates that the solver is given, when any set will do and when the best is sought.
_FIELD_FOR_ANY, _FIELD_FOR_BEST = 600, 200
_ROUNDS_FOR_ANY, _ROUNDS_FOR_BEST = 8, 4
_SWAPPED_SETS_TRIED = 2
# The solver's first nodes give most of what it gains, so the search for a better set gets only this share of them.
_NODES_FOR_BEST = 0.02
# A set is sought with half the margin, or failing that with none. It is then scaled with as much as it allows.
_SHARES_OF_THE_MARGIN = (0.5, 0.0)
_COST_OF_NO_MARGIN = 0.005  # A set with no margin must fit this much better than one with all of it, to be preferred.


def selection_for(
    zone: Zone, library: Library, settings: SelectionSettings, barred: frozenset[int] = frozenset()
) -> ZoneSelection:
    """The selection of a zone by the method that `settings` name."""
    kind = ExactSelection if settings.search.method == "exact" else ZoneSelection
    return kind(zone, library, settings, barred)


@dataclass
class ExactSelection(ZoneSelection):
    """A zone's selection, in which the quick search's set must compete with the program's for the parent site."""

    hopeless: list[Site] = field(default_factory=list)
    """The sites for which it is proved that no set exists."""

    @functools.cached_property
    def weights(self) -> Weights:
        return Weights.of(self.settings.criteria, self.settings.search)

    @property
    def scaler(self) -> Scaler:
        return functools.partial(scale_exactly, self.weights)

    def best_trial(self, sites: Sequence[Site], parent: Site, candidates: Mask, attempt: int = 0) -> Trial | None:
        candidates, quick = candidates & self.admitted, super().best_trial(sites, parent, candidates, attempt)
        trials = [quick] if quick else []
        trials += self._swapped_sets(parent, candidates, trials)
        if not any(site.id == parent.id for trial in trials for site, _ in trial.served):
            if not (first := self._set_or_proof(parent, candidates)):
                return quick
            trials.append(first)
        self.report(Note("seeking_best_set"))
        solved = list(self._better_sets(parent, candidates, [i for trial in trials for i in trial.members]))
        trials += [*solved, *self._swapped_sets(parent, candidates, solved or trials[-1:])]
        if len(sites) > 1:
            trials = [one if one is quick else self.try_set(one.members, one.anchor_s, sites) for one in trials]
        return min(trials, key=self._rank)

    def any_set(self, site: Site, candidates: Mask) -> Trial | None:
        """The first set that the program finds for a site, whatever it costs, and though it may leave no margin."""
        if not self.origins.among(candidates).may_fill(self.settings.criteria.set_size):
            return None
        for programs in SitePrograms.for_each_anchor(self, site):
            program, indices = programs.of_search(candidates, 0.0)
            narrowed = self._narrowed(program, _FIELD_FOR_ANY)
            if trial := self._first_served(programs, program.among(narrowed), indices[narrowed], is_costed=False):
                return trial
        return None

    def report(self, step: Note) -> None:
        """Say what the search is doing. A run reports its zones instead."""
        if self.settings.is_for_one_site:
            announce(ENGLISH.note(step), step)

    def _set_or_proof(self, site: Site, candidates: Mask) -> Trial | None:
        """Any set for the site. Of very many candidates the likeliest are tried first, as a proof needs them all."""
        self.report(Note("seeking_any_set", {"count": int(candidates.sum())}))
        is_narrowed = candidates.sum() > _FIELD_FOR_ANY
        if is_narrowed and (trial := self.any_set(site, candidates)):
            return trial
        verdict = verdict_on(self, site)
        if verdict.has_no_set:
            self.hopeless.append(site)
        if verdict.has_no_set or verdict.trial or is_narrowed:
            return verdict.trial
        return self.any_set(site, candidates)

    def _better_sets(self, site: Site, candidates: Mask, known: Sequence[int]) -> Iterator[Trial]:
        """For each anchor, the set of least cost that the solver finds."""
        for programs in SitePrograms.for_each_anchor(self, site):
            for program, indices in self._fields_for_best(programs, candidates, known):
                if trial := self._first_served(programs, program, indices, is_costed=True):
                    yield trial
                    break

    def _swapped_sets(self, site: Site, candidates: Mask, known: Sequence[Trial]) -> list[Trial]:
        """Under free scaling, the best sets that swaps make of the known ones, if they pass the checks."""
        criteria = self.settings.criteria
        if criteria.scaling != "free" or criteria.set_size > free_swaps.LARGEST_SET:
            return []
        programs = SitePrograms.for_each_anchor(self, site)[0]
        for program, indices in self._fields_for_best(programs, candidates, [i for one in known for i in one.members]):
            starts = [tuple(np.flatnonzero(np.isin(indices, trial.members)).tolist()) for trial in known]
            found = free_swaps.swapped_sets(program, self.weights, starts)[:_SWAPPED_SETS_TRIED]
            trials = [self.try_set(indices[list(members)].tolist(), programs.anchor_s, [site]) for members in found]
            if served := [trial for trial in trials if trial.served]:
                return served
        return []

    def _fields_for_best(
        self, programs: SitePrograms, candidates: Mask, known: Sequence[int]
    ) -> Iterator[tuple[Program, Indices]]:
        """For each margin in turn, the program over the likeliest and the known candidates, and their indices."""
        for margin in dict.fromkeys(share * self.settings.criteria.margin for share in _SHARES_OF_THE_MARGIN):
            program, indices = programs.of_search(candidates, margin)
            narrowed = np.union1d(self._narrowed(program, _FIELD_FOR_BEST), np.flatnonzero(np.isin(indices, known)))
            yield program.among(narrowed), indices[narrowed]

    def _narrowed(self, program: Program, most: int) -> Indices:
        """About `most` of the program's candidates: those that cost least on their own, from enough sequences."""
        candidates, origins = program.candidates, program.candidates.origins
        most = max(most, 8 * program.criteria.set_size)
        if len(candidates.ratios) <= most:
            return np.arange(len(candidates.ratios))
        factors = program.best_factors()
        deltas = candidates.deltas(factors[:, np.newaxis])[:, 0]
        costs = promise(self.weights, factors, deltas, candidates.scenario_gaps)
        return likeliest(costs, origins, most, program.criteria.set_size)

    def _first_served(
        self, programs: SitePrograms, program: Program, indices: Indices, *, is_costed: bool
    ) -> Trial | None:
        """Solve until a set passes the checks. Each set that fails is barred, and adds the periods where it did."""
        count, node_limit = program.candidates.stored_count, self.settings.search.solver_nodes
        corners = np.arange(count, program.candidates.ratios.shape[1])
        limited, cost, rounds = np.r_[evenly(count, FIRST_PERIODS), corners], None, _ROUNDS_FOR_ANY
        if is_costed:
            cost, rounds = (self.weights, evenly(count, _COSTED_PERIODS)), _ROUNDS_FOR_BEST
            node_limit = math.ceil(_NODES_FOR_BEST * node_limit)
        failed: list[tuple[int, ...]] = []
        for _ in range(rounds):
            solution = program.solve(limited, node_limit, cost, failed)
            if not solution.members:
                break
            trial = self.try_set(indices[list(solution.members)].tolist(), programs.anchor_s, [programs.site])
            if trial.served:
                return trial
            limited = np.union1d(limited, program.broken_periods(solution))
            failed.append(solution.members)
        return None

    def _rank(self, trial: Trial) -> tuple[float, ...]:
        """The trial that serves most sites is best, and among equals the one of least cost."""
        if not trial.served:
            return 0, min(scaled.max_misfit - scaled.min_misfit for _, scaled in trial.scalings)
        (site, scaled), criteria, members = trial.served[0], self.settings.criteria, list(trial.members)
        target_m_s2 = targets_m_s2([site.target], periods_within(criteria.period_range_s), criteria)
        deltas = deviation(self.library.in_range_m_s2[members] * np.array(scaled.factors)[:, np.newaxis], target_m_s2)
        gaps = scenario_gaps(site.scenario, self.library, self.settings.squares_scenario_gaps)[members]
        cost = self.weights.of_set(scaled, deltas, gaps) + _COST_OF_NO_MARGIN * _share_of_margin_lost(scaled, criteria)
        return -len(trial.served), cost


def _share_of_margin_lost(scaled: Scaling, criteria: Criteria) -> float:
    """0 for a set that keeps the whole margin inside every limit, and 1 for a set that touches a limit."""
    if not criteria.margin:
        return 0.0
    of_mean = min(scaled.min_misfit - criteria.band[0], criteria.band[1] - scaled.max_misfit)
    weakest, strongest = criteria.member_band
    of_records = min(1 - weakest / (scaled.min_member_ratio or 1), 1 - (1 + max(scaled.member_excess)) / strongest)
    return max(0.0, 1 - min(of_mean, of_records / RECORD_MARGINS) / criteria.margin)
