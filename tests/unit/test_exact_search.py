"""The exact search against enumeration, on made-up libraries that are small enough to try every set."""

import contextlib
import itertools
import logging
import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support import esm_server
from support.project import read_csv
from support.settings import config_with, said, search_with, site_with

import rockmotion
from rockmotion.base.errors import NoSetError, RockmotionError
from rockmotion.codes.criteria import NO_LIMITS, Criteria
from rockmotion.codes.ntc import NtcSpectrum
from rockmotion.records.flatfile.model import Component
from rockmotion.records.model import Metadata
from rockmotion.records.motion.periods import STORED_PERIODS_S, periods_within
from rockmotion.regional.stored_plan import PlanStore
from rockmotion.selection.exact_search import ExactSelection
from rockmotion.selection.library import Library
from rockmotion.selection.plan import Record
from rockmotion.selection.planner import select_alternatives
from rockmotion.selection.proof import is_too_weak, notes_on_advice
from rockmotion.selection.search import program
from rockmotion.selection.search.cost import Weights
from rockmotion.selection.search.free_swaps import swapped_sets
from rockmotion.selection.settings import SelectionSettings
from rockmotion.selection.site_programs import SitePrograms
from rockmotion.selection.zone_selection import ZoneSelection
from rockmotion.selection.zoning import Zone
from rockmotion.texts.words import Words

TARGET = NtcSpectrum(0.15, 2.5, 0.3)
ZONE = Zone.alone(475, site_with("here", TARGET))
RANGE_S = (0.25, 0.4)
PERIODS_S = periods_within(RANGE_S)
POOLS = 100 if os.environ.get("HYPOTHESIS_PROFILE") == "fuzz" else 4
OWN = {"ag_g": 0.16, "f0": 2.45, "tc_star_s": 0.3, "records": "records"}


def library_of(seed, criteria, count=8):
    """Records whose response spectra wave about the target. They are straight between the stored periods."""
    generator, records = np.random.default_rng(seed), []
    shape = (count, 1, 1)
    waves = np.sin(generator.uniform(4, 25, shape) * np.log(STORED_PERIODS_S) + generator.uniform(0, 7, shape))
    levels = np.exp(generator.normal(0, 0.3, (count, 1, 1)))
    psa_m_s2 = 9.81 * TARGET.sa_g(STORED_PERIODS_S) * levels * np.exp(np.c_[[0.45, 0.5]][: criteria.components] * waves)
    for i, (sequence, station) in enumerate(generator.integers(0, 2 * count, (count, 2))):
        facts, pga_m_s2 = (
            Metadata(database="x", record_id=str(i)),
            1.47 * levels[i].item() * generator.uniform(0.8, 1.25),
        )
        row = Component(f"{i}.txt", "", facts, "here", None, pga_m_s2, f"q{sequence}", f"s{station}")
        records.append(Record(str(i), (row,) * criteria.components))
    return Library(records, psa_m_s2.astype(np.float32), lambda name: np.empty(0), criteria)


def demanding_criteria(seed, scaling, components):
    choose = np.random.default_rng(seed).integers
    return Criteria(
        period_range_s=RANGE_S,
        set_size=3,
        scaling=scaling,
        components=components,
        target_factor=math.sqrt(components),
        per_sequence=int(choose(1, 3)),
        scale_factor=[(0.85, 1.2), (0.5, 2)][choose(2)],
        member_band=[NO_LIMITS, (0.55, 1.7), (0, 1.3)][choose(3)],
        mean_pga=[NO_LIMITS, (1, 1.1)][choose(2)],
        least_average=[0, 1.05][choose(2)],
    )


def exact(library, include=(), **search):
    options = search_with(**{"method": "exact", "starts": 1} | search)
    return select_alternatives(ZONE, library, SelectionSettings(library.criteria, options, include=include), 1)[0]


def ratios_of(library):
    """Each record over the target: within the period range, at 0 s, at 0.01 s and at the plateau's end."""
    stored = np.sqrt((library.psa_m_s2.astype(float) ** 2).mean(axis=1)) / 9.81 / TARGET.sa_g(STORED_PERIODS_S)
    pgas = np.array([record.row.pga_m_s2 for record in library.members]) / 9.81 / 0.15
    return stored[:, np.isin(STORED_PERIODS_S, PERIODS_S)], pgas, stored[:, 0], stored[:, STORED_PERIODS_S == 0.3][:, 0]


def valid_sets(library, include):
    for chosen in itertools.combinations(range(len(library.members)), library.criteria.set_size):
        rows = [library.members[i].row for i in chosen]
        sequences = [row.sequence_id for row in rows]
        is_spread = max(map(sequences.count, sequences)) <= library.criteria.per_sequence
        if is_spread and len({row.station_id for row in rows}) == len(rows) and set(map(int, include)) <= set(chosen):
            yield list(chosen)


def most_room(library, include=()):
    """By enumeration, how far inside all limits any set can stay, as a share of each. Negative if none meets them."""
    criteria, (ratios, pgas, short, plateau) = library.criteria, ratios_of(library)
    size, best = criteria.set_size, -1.0
    for chosen in valid_sets(library, include):
        own, each = ratios[chosen], np.eye(size)
        limited = [
            (own.T / size, (0.9, 1.3)),
            ([pgas[chosen] / size], criteria.mean_pga),
            ([own.mean(axis=1) / size], (criteria.least_average, 1e9)),
            (np.vstack([each * own.min(axis=1), each * own.max(axis=1)]), criteria.member_band),
            (each, NO_LIMITS if criteria.scaling == "none" else criteria.scale_factor),
        ]
        # Each row times the scale factors must be at least 1, or at most 1.
        above = np.vstack([np.divide(rows, least) for rows, (least, _) in limited if least])
        below = np.vstack([np.divide(rows, most) for rows, (_, most) in limited if most < 1e9])
        if criteria.scaling == "free":
            rows = np.c_[np.vstack([-above, below]), np.ones(len(above) + len(below))]
            bounds = [(0, None)] * size + [(None, None)]
            room = -linprog([0] * size + [-1], rows, [-1] * len(above) + [1] * len(below), bounds=bounds).fun
        elif criteria.scaling == "none":
            room = min(above.sum(axis=1).min() - 1, 1 - below.sum(axis=1).max())
        else:
            anchors = [short if criteria.components == 2 else pgas, plateau]
            shapes = [1 / one[chosen] for one in anchors] if criteria.scaling == "anchored" else [np.ones(size)]
            spans = [((above @ shape).min(), (below @ shape).max()) for shape in shapes]
            room = max((low - high) / (low + high) for low, high in spans)
        best = max(best, room)
    return best


@pytest.fixture
def unimproved(monkeypatch):
    """The first set that is found stands, which saves most of the time."""
    monkeypatch.setattr(ExactSelection, "_better_sets", lambda *_: [])
    monkeypatch.setattr(ExactSelection, "_swapped_sets", lambda *_: [])


@pytest.fixture
def program_alone(monkeypatch, unimproved):
    """No quick search comes before the program, and no search for remedies after it."""
    monkeypatch.setattr("rockmotion.selection.zone_selection.select", lambda problem, search: None)
    monkeypatch.setattr("rockmotion.selection.refusal.remedies_for", lambda selection, site: [])


@pytest.mark.parametrize("components", [1, 2])
@pytest.mark.parametrize("scaling", ["free", "anchored", "common", "none"])
def test_it_finds_a_set_where_enumeration_does_and_proves_it_where_there_is_none(scaling, components, program_alone):
    outcomes = []
    for seed in range(POOLS):
        criteria, include = demanding_criteria(seed, scaling, components), ("0",) * (seed % 3 == 2)
        library = library_of(seed, criteria, count={"free": 6, "none": 12}.get(scaling, 8))
        room = most_room(library, include)
        try:
            plan = exact(library, include)
        except NoSetError as error:
            outcomes.append("proof")
            assert room < (0 if error.is_proved else 0.002), seed
            assert error.is_proved or room > -0.002, seed
            assert str(error).startswith("No set exists" if error.is_proved else "No compliant set was found")
            continue
        outcomes.append("set")
        (archive,) = plan.archives
        chosen, factors = list(map(int, plan.sets[archive.set_id].members)), np.array(archive.scaling.factors)
        scaled = ratios_of(library)[0][chosen] * factors[:, np.newaxis]
        assert room > 0 and chosen in list(valid_sets(library, include)), seed
        assert 0.9 <= scaled.mean(axis=0).min() <= scaled.mean(axis=0).max() <= 1.3
        assert criteria.member_band[0] <= scaled.min() <= scaled.max() <= criteria.member_band[1]
        assert criteria.mean_pga[0] <= (ratios_of(library)[1][chosen] * factors).mean() <= criteria.mean_pga[1]
        assert criteria.scale_factor[0] <= factors.min() <= factors.max() <= criteria.scale_factor[1]
        assert scaling not in ("common", "none") or set(factors) == {1 if scaling == "none" else factors[0]}
    assert set(outcomes) == {"set", "proof"}


def least_misfit(library, include=()):
    """By enumeration, with a linear program for each set's scale factors."""
    ratios, count, least = ratios_of(library)[0], len(PERIODS_S), math.inf
    for chosen in valid_sets(library, include):
        rows = np.hstack([ratios[chosen].T / 3, -np.eye(count), np.eye(count)])
        most = np.minimum(5, library.criteria.member_band[1] / ratios[chosen].max(axis=1))
        bounds = [(0.25, factor) for factor in most] + [(0, 0.3)] * count + [(0, 0.1)] * count
        found = linprog([0] * 3 + [1 / count] * 2 * count, A_eq=rows, b_eq=np.ones(count), bounds=bounds)
        least = min(least, found.fun if found.success else math.inf)
    return least


def test_with_no_other_cost_the_solver_reaches_the_least_misfit_of_any_set(monkeypatch):
    monkeypatch.setattr(ExactSelection, "_swapped_sets", lambda *_: [])
    library = library_of(3, Criteria(period_range_s=RANGE_S, set_size=3, scaling="free"))
    (archive,) = exact(library, amplitude_weight=0, outlier_weight=0).archives
    assert archive.scaling.mean_misfit == pytest.approx(least_misfit(library), abs=1e-3)


@pytest.mark.parametrize("seed", range(POOLS))
def test_swaps_alone_reach_the_least_misfit_under_a_cap_and_keep_an_included_record(seed):
    criteria = Criteria(period_range_s=RANGE_S, set_size=3, scaling="free", member_band=(0, 1.7))
    library, include = library_of(seed, criteria, count=10), ("0",) * (seed % 2)
    selection = ZoneSelection(ZONE, library, SelectionSettings(criteria, include=include))
    field, indices = SitePrograms(selection, ZONE.parent, 0.0).of_search(selection.admitted, 0.0)
    found = [indices[list(one)].tolist() for one in swapped_sets(field, Weights(0, 0, 0, 0.5, (0, 9)), [()])]
    assert all(chosen in list(valid_sets(library, include)) for chosen in found)
    reached = least_misfit(library, found[0]) if found else math.inf
    assert reached == pytest.approx(least_misfit(library, include), abs=2e-3)


def test_a_set_that_fits_far_better_is_preferred_although_it_has_less_of_the_margin():
    library = library_of(3, Criteria(period_range_s=RANGE_S, set_size=3, scaling="free", margin=0.005))
    selection = ExactSelection(ZONE, library, SelectionSettings(library.criteria, search_with(method="exact")))
    trial = selection.best_trial([ZONE.parent], ZONE.parent, selection.admitted)

    def rank(mean_misfit, min_misfit):
        scaled = replace(trial.served[0][1], mean_misfit=mean_misfit, min_misfit=min_misfit, max_misfit=0.2)
        return selection._rank(replace(trial, scalings=[(ZONE.parent, scaled)]))

    assert rank(0.04, -0.095) < rank(0.038, -0.0999) < rank(0.08, -0.095)


def test_the_bound_that_needs_no_solver_never_denies_a_set():
    denied = 0
    for seed in range(8):
        cap = 1.1 + 0.05 * seed
        library = library_of(
            seed, Criteria(period_range_s=RANGE_S, set_size=3, scaling="free", member_band=(0, cap)), 6
        )
        programs = SitePrograms(ZoneSelection(ZONE, library, SelectionSettings(library.criteria)), ZONE.parent, 0.0)
        if is_too_weak(programs.of_proof(PERIODS_S, np.empty(0))):
            denied += 1
            assert most_room(library) < 0
    assert 2 <= denied < 8


IMPOSSIBLE = Criteria(period_range_s=RANGE_S, set_size=3, scaling="free", member_band=(0, 1.05))


@pytest.mark.parametrize("doubt", ["a tabulated candidate", "only those at hand", "the solver stopped"])
def test_nothing_is_called_a_proof_that_is_not_one(doubt, monkeypatch, program_alone):
    library = library_of(1, IMPOSSIBLE)
    with pytest.raises(NoSetError, match=r"^No set exists"):
        exact(library)
    if doubt == "the solver stopped":
        monkeypatch.setattr(program._Model, "solve", lambda model, node_limit: (None, False))
    else:
        row = replace(library.members[0].row, waveform=None)
        library = replace(library, members=[Record("0", (row,)), *library.members[1:]], screened=[row])
    with pytest.raises(NoSetError, match=r"^No compliant set was found") as raised:
        exact(library.only_here() if doubt == "only those at hand" else library)
    assert not raised.value.is_proved and not raised.value.remedies


def test_a_field_that_was_narrowed_proves_nothing_and_hides_no_set(monkeypatch, program_alone):
    library = library_of(2, replace(IMPOSSIBLE, member_band=NO_LIMITS, scale_factor=(0.5, 2)), count=12)
    monkeypatch.setattr("rockmotion.selection.exact_search._FIELD_FOR_ANY", 3)
    monkeypatch.setattr(ExactSelection, "_narrowed", lambda *_: np.arange(2))
    assert not exact(library).archives[0].scaling.failure


def own(**selection):
    settings = {
        f"selection.{key}": value
        for key, value in {"starts": 4, "set_size": 3, "period_range_s": [0.15, 0.6], **selection}.items()
    }
    return rockmotion.select(**OWN, settings=settings)


def test_a_proved_refusal_names_a_value_that_does_give_a_set(project, caplog, unimproved):
    with caplog.at_level(logging.INFO, "rockmotion"), pytest.raises(NoSetError, match=r"^No set exists") as raised:
        own(member_band=[0, 1.0])
    remedy = raised.value.remedies[0]
    ((key, (least, most)),) = remedy.settings.items()
    assert (key, least) == ("selection.member_band", 0) and f"Set {key} to [0.0, {most}]" in str(raised.value)
    assert f"tra 0 e {most:g}".replace(".", ",") in Words("it").note(remedy.note)
    assert {"seeking_any_set", "seeking_remedy"} <= {r.note.key for r in caplog.records if hasattr(r, "note")}
    assert own(member_band=[least, most]).rules["member_band"] == [least, most]


def test_the_sheet_says_when_no_set_can_follow_the_advice_on_single_records():
    def notes(library):
        settings = SelectionSettings(library.criteria)
        (archive,) = select_alternatives(ZONE, library, replace(settings, search=search_with(starts=4)), 1)[0].archives
        assert max(archive.scaling.member_excess) > 0.3
        return said(list(notes_on_advice(ZONE, library, settings, archive.scaling)))

    criteria, outcomes = Criteria(period_range_s=RANGE_S, set_size=3), set()
    for seed in range(6):
        advised = library_of(seed, replace(criteria, scaling="free", member_band=(0, 1.3)), count=7)
        with contextlib.suppress(NoSetError):
            found = notes(replace(advised, criteria=criteria))
            assert any("within +30 % of the target" in note for note in found) == (most_room(advised) < 0)
            outcomes.add(bool(found))
    assert outcomes == {True, False}


def test_no_remedy_asks_for_less_than_the_code_does():
    criteria = config_with(selection={"code": "ec8-2024", "period_range_s": RANGE_S}).selection.criteria
    library = library_of(1, replace(criteria, scaling="free"), count=20)
    with pytest.raises(NoSetError, match=r"^No set exists") as raised:
        exact(replace(library, psa_m_s2=library.psa_m_s2 / 4))
    assert not raised.value.remedies


def test_with_no_scaling_given_select_goes_on_to_free_factors_and_says_so(project, unimproved):
    usual, freed = own(), own(scale_factor=[0.998, 1.002])
    assert usual.rules["scaling"] == "anchored" and not any("scaling is free" in line for line in usual.warnings)
    assert freed.rules["scaling"] == "free" and any("scaling is free" in line for line in freed.warnings)
    assert 0.998 <= min(freed.scale_factors) <= max(freed.scale_factors) <= 1.002
    with pytest.raises(NoSetError, match=r"^No set exists") as raised:
        own(scale_factor=[0.998, 1.002], scaling="anchored")
    assert [remedy.settings for remedy in raised.value.remedies] == [{"selection.scaling": "free"}]


@pytest.mark.parametrize("method", ["refined", "ascona", "haselrec"])
def test_every_set_of_a_run_holds_the_included_records_even_if_a_saved_one_did_not(project, method):
    before = project.plans()
    unused = sorted(set(map(str, range(1, 17))) - {m.row.metadata.record_id for m in before[0].members.values()})
    names = [f"RSN{unused[0]}", f"rsn{unused[1]}_H2.at2"]
    project.configure(selection={"include": names, "method": method, "draws": 20_000})
    (plan,) = project.plans(before)
    for set_id in plan.sets:
        files = {record.row.file_name for record in plan.members_of(set_id)}
        assert f"RSN{unused[1]}_H2.AT2" in files and files & {f"RSN{unused[0]}_H{side}.AT2" for side in (1, 2)}
    assert f"it lacks {names[0]}" in said(plan.archives[0].history[0])


def test_alternatives_and_pairs_hold_the_included_record(project):
    first = own(include="RSN3_H2.AT2", components=2, alternatives=2)
    names = [set(chosen.record_names) for chosen in (first, *first.alternatives)]
    assert names[0] != names[1] and "RSN3_H1.AT2 + RSN3_H2.AT2" in names[0] & names[1]


def test_records_that_no_set_can_hold_get_one_message(project):
    flatfile, config = project.flatfile(), project.config
    for names, message in (
        (["RSN3_H7.AT2"], "no record has that file name or ID. Did you mean 'RSN3_H"),
        (["RSN3_V.AT2"], "which the screening rejects"),
        (["RSN3_H1", "RSN3_H2"], "RSN3_H1, RSN3_H2, which are from one station"),
        ([str(number) for number in range(1, 9)], "names 8 records, and a set has 7"),
    ):
        with pytest.raises(RockmotionError, match=message):
            exact(Library.of(flatfile, config), tuple(names))
    with pytest.raises(RockmotionError, match="max_record_share"):
        config_with(selection={"include": "3", "max_record_share": 0.5})


def test_a_run_by_the_exact_method_lists_its_final_factors_and_keeps_them(project, unimproved):
    project.configure(
        selection={"method": "exact", "scale_factor": [0.6, 1.1], "starts": 4, "period_range_s": RANGE_S, "set_size": 3}
    )
    project.build(until="write_plan")
    (plan,) = project.plans(PlanStore(project.config.paths).plans())
    rows = read_csv(project.out / "scale_factors.csv")
    listed = [tuple(float(row[f"factor_{number}"]) for number in (1, 2, 3)) for row in rows]
    assert listed == [archive.scaling.factors for archive in plan.archives] and len(rows) == 24
    assert 0.6 <= np.min(listed) <= np.max(listed) <= 1.1


@pytest.mark.parametrize("key", ["starts", "draws", "solver_nodes"])
def test_an_effort_of_hours_is_refused_at_once(key):
    with pytest.raises(RockmotionError, match=rf"selection\.{key} is .* could take hours. Give at most"):
        config_with(selection={key: 10**11})


@pytest.mark.skipif(sys.platform == "win32", reason="it calls the C library by its POSIX name")
def test_the_solvers_own_lines_are_dropped_and_no_others():
    code = """import ctypes
from rockmotion.base.native_output import LineFilter
with LineFilter(b"Highs").active():
    ctypes.CDLL(None).puts(b"HighsMipSolverData::something")
    print("ours", flush=True)
print("after")"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "ours\nafter\n"


def test_a_record_that_esm_fails_to_send_leaves_no_proof_and_an_exclusion_leaves_no_trace(project):
    with esm_server.serving() as esm:
        settings = {"records.esm.base_url": esm.url, "hazard.table": "hazard.csv", "selection.starts": 10}

        def select(**more):
            return rockmotion.select(ag_g=0.1662, f0=2.398, tc_star_s=0.31, settings=settings | more)

        for station in esm.stations[:7]:
            esm.edit(station, mw=6.5)
        esm.fail("503", "waveforms", esm.stations[0])
        with pytest.raises(rockmotion.RockmotionError, match=r"(?s)^No compliant set.*Run again later"):
            select(**{"screening.magnitude": [6.2, 7]})
        esm.mend()
        first = select()
        other = select(**{"screening.exclude.records": [first.members[0].record_id]})
        assert select().record_names == first.record_names != other.record_names
