"""Selecting sets for one zone, until every site has one that meets the acceptance criteria."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rockmotion.base.errors import RockmotionError, SettingError
from rockmotion.base.files import fingerprint
from rockmotion.base.notes import Note
from rockmotion.base.text import one_line
from rockmotion.base.units import Floats, Indices, Mask
from rockmotion.records.flatfile.model import blocks
from rockmotion.records.motion.periods import periods_within
from rockmotion.selection.every_period import close_periods_s, held_at_every_period, scale_at_every_period
from rockmotion.selection.fit import Scaling, targets_m_s2, with_final_delta_limits
from rockmotion.selection.included import Included, included_candidates, numbered
from rockmotion.selection.library import Library
from rockmotion.selection.plan import Archive, ZoneSet
from rockmotion.selection.scaling import Scaler, anchor_periods_s, at_anchor, scale, sf0
from rockmotion.selection.search.cost import Weights
from rockmotion.selection.search.draws import Origins
from rockmotion.selection.search.methods import method_for, select
from rockmotion.selection.search.narrowing import likeliest, promise
from rockmotion.selection.search.problem import Problem, Spectra
from rockmotion.selection.settings import SelectionSettings, scenario_gaps
from rockmotion.selection.zoning import Zone, parent_of
from rockmotion.sites.site import Site, targets_of
from rockmotion.targets.target import deviation

PAIR_ANCHOR_S = 0.01  # Pairs are anchored at this period where single components are anchored at the PGA.
_FAILURES_BEFORE_GIVING_UP = 3
_LARGEST_FIELD = 1000  # Every swap scores every candidate, so a whole database would be slow to search.


@dataclass(frozen=True)
class Trial:
    """A set that is being tried: its records as indices in the library, and its scaling at each of some sites."""

    members: tuple[int, ...]
    anchor_s: float
    scalings: list[tuple[Site, Scaling]]
    refusal: str = ""
    """Why the search method does not accept it; empty if it does."""
    is_last_resort: bool = False

    @property
    def served(self) -> list[tuple[Site, Scaling]]:
        """The sites at which it meets the acceptance criteria."""
        return [] if self.refusal else [(site, scaled) for site, scaled in self.scalings if not scaled.failure]


@dataclass
class ZoneSelection:
    """The sets that a zone has so far, and the sites that they serve."""

    zone: Zone
    library: Library
    settings: SelectionSettings
    barred: frozenset[int] = frozenset()
    """Recordings that this zone may not use, as they are over their share or belong to another alternative set."""
    sets: dict[str, ZoneSet] = field(default_factory=dict)
    archives: dict[str, Archive] = field(default_factory=dict)
    history: dict[str, tuple[Note, ...]] = field(default_factory=dict)
    """For each site that had a saved set, what has happened to that set."""
    best_miss: Trial | None = None
    """The first set that served no site, which is shown if the selection fails."""

    @functools.cached_property
    def admitted(self) -> Mask:
        """The candidates that this zone may use."""
        return self.settings.admitted(self.zone, self.library) & ~np.isin(self.library.recordings, list(self.barred))

    @functools.cached_property
    def included(self) -> Included:
        """The records that every set must hold. It is an error if one of them is not for this zone."""
        included, admitted = (
            included_candidates(self.settings.include, self.library),
            self.settings.admitted(self.zone, self.library),
        )
        for name, candidates in included.items():
            if candidates and not admitted[list(candidates)].any():
                raise SettingError(
                    f"selection.include names '{one_line(name)}', which is outside the magnitudes, distances or ground "
                    f"classes of site {self.zone.parent.id}. Widen those, or leave the record out.",
                    "selection.include",
                    Note("included_is_rejected", {"record": name}),
                )
        return included

    @property
    def origins(self) -> Origins:
        """Where each of the library's candidates comes from, and whether every set must hold it."""
        library, per_sequence = self.library, self.settings.criteria.per_sequence
        included = numbered(self.included, len(library.members))
        return Origins(library.sequences, library.stations, per_sequence, included, len(self.included))

    @property
    def scaler(self) -> Scaler:
        return scale

    @property
    def sites_left(self) -> list[Site]:
        """The sites that have no set yet."""
        return [site for site in self.zone.sites if site.id not in self.archives]

    def try_set(self, records: Sequence[int], anchor_s: float, sites: Sequence[Site]) -> Trial:
        """Scale the records with these indices to each of `sites`, and check the fit."""
        spectra = functools.partial(self.library.exact_m_s2, records)
        parent, targets, criteria = self.zone.parent.target, targets_of(sites), self.settings.criteria
        if self.settings.is_for_one_site:
            scalings = [
                scale_at_every_period(spectra, anchor_s, parent, target, criteria, self.scaler) for target in targets
            ]
            scalings = [with_final_delta_limits(scaled, criteria) for scaled in scalings]
        else:
            scalings = self.scaler(spectra, anchor_s, parent, targets, criteria, None)
            # A run with no margin is checked at the stored periods alone, so that its zips stay as they were released.
            is_held_between = criteria.margin or self.settings.search.method == "exact"
            if is_held_between and not all(scaled.failure for scaled in scalings):
                close_spectra = self.library.remembering(records, close_periods_s(criteria))
                scalings = held_at_every_period(
                    close_spectra, anchor_s, parent, targets, criteria, scalings, self.scaler
                )
        return Trial(tuple(records), anchor_s, list(zip(sites, scalings, strict=True)))

    def lacked_by(self, records: Sequence[int]) -> list[str]:
        """The names in `selection.include` that none of these records has."""
        return [name for name, candidates in self.included.items() if not set(candidates) & set(records)]

    def adopt(self, trial: Trial) -> None:
        """Give the trial's set to the sites that it serves."""
        if not trial.served:
            return
        zone, keys = self.zone, tuple(self.library.members[i].key for i in trial.members)
        place = f"Z{zone.number}" if zone.number else zone.parent.label
        set_id = f"TR{zone.return_period}-{place}-{fingerprint(keys, trial.anchor_s)[:8]}"
        spectra = functools.partial(self.library.exact_m_s2, trial.members)
        factors = sf0(spectra, trial.anchor_s, zone.parent.target, self.settings.criteria)
        self.sets[set_id] = ZoneSet(
            set_id, zone.number, zone.parent, trial.anchor_s, keys, tuple(float(f"{f:.7g}") for f in factors)
        )
        for site, scaled in trial.served:
            self.archives[site.id] = Archive(zone.return_period, site, set_id, scaled)

    def select_for_the_rest(self, candidates: Mask) -> None:
        """Select further sets for the sites that are left, down to one site if need be."""
        failed: set[str] = set()
        while len(failed) < _FAILURES_BEFORE_GIVING_UP and (
            sites := [s for s in self.sites_left if s.id not in failed]
        ):
            parent = self.zone.parent if len(sites) == len(self.zone.sites) else parent_of(sites, self.settings.zoning)
            trial = self.best_trial(sites, parent, candidates)
            for attempt in range(1, 1 + method_for(self.settings.criteria, self.settings.search).retries):
                if trial is None or not trial.served:
                    alone = self.best_trial([parent], parent, candidates, attempt)
                    trial = self.try_set(alone.members, alone.anchor_s, sites) if alone else trial
            if trial and trial.is_last_resort:
                trial = replace(trial, refusal="")
            if trial and trial.served:
                self.adopt(trial)
            else:
                failed.add(parent.id)
                self.best_miss = self.best_miss or trial

    def problem(
        self, sites: Sequence[Site], parent: Site, anchor_s: float, candidates: Mask, attempt: int = 0, level: float = 1
    ) -> Problem:
        """The arrays that a search needs. Where records share one scale factor, it is taken to be near `level`."""
        library, criteria, usable = self.library, self.settings.criteria, candidates & self.admitted
        corners_s = np.clip([parent.target.plateau_end_s, parent.target.corner_periods_s[-1]], *criteria.period_range_s)
        periods_s = np.concatenate([periods_within(criteria.period_range_s), corners_s])
        order, others_s = np.argsort(periods_s, kind="stable"), [0.0, *anchor_periods_s(parent.target, anchor_s)]
        records = np.hstack([library.in_range_m_s2[usable], library.estimated_m_s2(np.r_[corners_s, others_s])[usable]])
        targets = targets_m_s2(targets_of(sites), np.r_[periods_s, others_s], criteria)
        record_anchors, target_anchors = (at_anchor(rows[:, len(periods_s) + 1 :]) for rows in (records, targets))
        position = [site.id for site in sites].index(parent.id)
        if criteria.scaling in ("common", "none"):
            record_anchors = np.full(len(records), target_anchors[position] / level)
        if criteria.scaling == "none":
            target_anchors = np.full(len(targets), target_anchors[position])

        def spectra(rows: Floats, anchors_m_s2: Floats) -> Spectra:
            pgas = np.nan_to_num(rows[:, len(periods_s)] / anchors_m_s2, nan=1.0)  # A target need not have a PGA.
            shapes = rows[:, order]
            shapes /= anchors_m_s2[:, np.newaxis]  # Dividing in place saves memory where there are many candidates.
            return Spectra(shapes, anchors_m_s2, pgas)

        identity = (self.settings.search.seed, self.zone.return_period or 0, parent.id, anchor_s, attempt)
        return Problem(
            candidates=spectra(records, record_anchors),
            sequences=library.sequences[usable],
            stations=library.stations[usable],
            scenario_gaps=scenario_gaps(parent.scenario, library, self.settings.squares_scenario_gaps)[usable],
            targets=spectra(targets, target_anchors),
            parent=position,
            criteria=criteria,
            seed=int(fingerprint(*identity), 16),
            sigma_ln=parent.target.sigma_ln(periods_s[order]),
            included=self.origins.included[usable],
            included_count=self.origins.included_count,
        )

    def best_trial(self, sites: Sequence[Site], parent: Site, candidates: Mask, attempt: int = 0) -> Trial | None:
        """Search for a new set for `sites`. The next anchor is usually tried only if the first leaves some out."""
        search, usable, trials = self.settings.search, np.flatnonzero(candidates & self.admitted), []
        if not self.origins.among(usable).may_fill(self.settings.criteria.set_size):
            return None
        for anchor_s, level in self.starts(parent):
            entrants = usable if attempt else self._field(usable, parent, anchor_s, level)
            in_the_field = np.isin(np.arange(len(candidates)), entrants)
            if choice := select(self.problem(sites, parent, anchor_s, in_the_field, attempt, level), search):
                trial = self.try_set(entrants[list(choice.members)].tolist(), anchor_s, sites)
                if not choice.is_acceptable:
                    refusal = f"{search.method} found no set within the tolerance at the parent site"
                    trial = replace(trial, refusal=refusal, is_last_resort=choice.is_last_resort)
                trials.append(trial)
                if len(trial.served) == len(sites) and not self._compares_costs:
                    break
        return min(trials, key=self._rank, default=None)

    def _field(self, usable: Indices, parent: Site, anchor_s: float, level: float) -> Indices:
        """The candidates of a first attempt. Of a whole database, `refined` takes only the likeliest."""
        library, criteria, search = self.library, self.settings.criteria, self.settings.search
        if len(usable) <= _LARGEST_FIELD or criteria.is_conditional or search.method not in ("refined", "exact"):
            return usable
        factors = np.full(len(usable), level)
        if criteria.scaling not in ("common", "none"):
            anchors_s = anchor_periods_s(parent.target, anchor_s)
            of_the_target = at_anchor(targets_m_s2([parent.target], anchors_s, criteria))
            factors = of_the_target / at_anchor(library.estimated_m_s2(anchors_s))[usable]
        factors = np.nan_to_num(factors, nan=1.0).clip(*criteria.scale_factor)
        target_m_s2 = targets_m_s2([parent.target], periods_within(criteria.period_range_s), criteria)
        deltas = np.concatenate(
            [
                deviation(library.in_range_m_s2[usable[part]] * factors[part, np.newaxis], target_m_s2)
                for part in blocks(len(usable))
            ]
        )
        gaps = scenario_gaps(parent.scenario, library, self.settings.squares_scenario_gaps)[usable]
        costs = promise(Weights.of(criteria, search), factors, deltas, gaps)
        return usable[likeliest(costs, self.origins.among(usable), _LARGEST_FIELD, criteria.set_size)]

    def usual_factor(self, site: Site) -> float:
        """The scale factor that a typical candidate needs: the median of target spectrum / response spectrum."""
        target_m_s2 = targets_m_s2(
            [site.target], periods_within(self.settings.criteria.period_range_s), self.settings.criteria
        )
        return float(np.nanmedian(target_m_s2 / self.library.in_range_m_s2[self.admitted]))

    def starts(self, parent: Site) -> Iterator[tuple[float, float]]:
        """The anchor periods to try, each with the `level` that `problem` takes."""
        criteria, target, anchor = self.settings.criteria, parent.target, self.settings.search.anchor
        pga_s = PAIR_ANCHOR_S if criteria.components == 2 else 0.0
        if target.conditioning_s:
            yield target.conditioning_s[0], 1.0
        elif criteria.scaling in ("anchored", "free"):
            if anchor != "tc" and target.span_s[0] <= pga_s:
                yield pga_s, 1.0
            elif anchor == "pga":
                raise RockmotionError(f"The target starts at {target.span_s[0]:g} s. Set selection.anchor to auto.")
            if anchor != "pga":
                yield target.plateau_end_s, 1.0
        else:
            levels = [1.0]
            if criteria.scaling == "common":
                levels = np.unique(
                    (self.usual_factor(parent) ** np.array([0, 0.5, 1])).clip(*criteria.scale_factor)
                ).tolist()
            yield from ((target.plateau_end_s, level) for level in levels)

    @property
    def _compares_costs(self) -> bool:
        """Whether every anchor is tried and the set of lowest cost taken, and not the first that serves every site."""
        return self.settings.is_for_one_site or self.settings.criteria.scaling == "common"

    def _rank(self, trial: Trial) -> tuple[float, ...]:
        """A sort key: the trial that serves most sites is best, and among equals the first or the one of least cost."""
        if not self._compares_costs:
            return -len(trial.served), 0.0
        search, is_squared = self.settings.search, self.settings.squares_scenario_gaps
        gaps = scenario_gaps(self.zone.parent.scenario, self.library, is_squared)[list(trial.members)]
        weight = search.amplitude_weight / 2  # The search has already kept each set near its recorded amplitude.
        costs = [s.mean_misfit + weight * np.abs(np.log(s.factors)).mean() for _, s in trial.scalings]
        return -len(trial.served), float(np.mean(costs) + search.scenario_weight * gaps.mean())
