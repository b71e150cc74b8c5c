"""Records like the site's earthquakes: the pull of a scenario, the warning, and the advice where there is none."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.project import NOWHERE, Project, hazard_rows, write_csv
from support.settings import config_with, said, site_for, site_with

import rockmotion
from rockmotion.base.errors import NoSetError
from rockmotion.base.notes import Severity
from rockmotion.codes.ntc import NtcSpectrum
from rockmotion.one_site import selecting
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.one_site.scenario_pull import ScenarioPull, pulls_to_try
from rockmotion.sites.italy.mps04 import advice_on_a_scenario
from rockmotion.targets.scenario import Scenario, squared_gaps
from rockmotion.texts.words import Words

MODENA = Scenario(5.3, 15.0)
SMALL = {"scenario.magnitude": 4.8, "scenario.distance_km": 20}  # The project's records have M 5.1 to 6.6.
FAR = "The records are far from the scenario"


def findings(scenario, earthquakes):
    notes = [note for note in scenario.notes_on_records(earthquakes) if note.key == "set_far_from_scenario"]
    return [text for note in notes for text in said(note.values["findings"])]


@pytest.mark.parametrize(
    ("earthquakes", "expected"),
    [
        ([(5.8, 37.5)] * 7, []),
        ([(5.9, 15)] * 7, ["their mean magnitude is 5.9"]),
        ([(4.7, 15)] * 7, ["their mean magnitude is 4.7"]),
        ([(5.3, 38)] * 7, ["their median distance is 38 km"]),
        ([(5.3, 15)] * 6 + [(6.3, 200)], []),
        ([(5.3, 15)] * 6 + [(7.6, 15)], ["the magnitude is off by more than 1 in 1 of them"]),
        ([(4.2, 15), (6.4, 15)], ["the magnitude is off by more than 1 in 2 of them"]),
    ],
)
def test_what_counts_as_far(earthquakes, expected):
    assert findings(MODENA, earthquakes) == expected


def test_distances_under_ten_kilometres_count_as_ten():
    assert findings(Scenario(6, 0), [(6, 25)]) == [] == findings(Scenario(6, 25), [(6, 0)])
    assert findings(Scenario(6, 0), [(6, 26)]) and findings(Scenario(6, 26), [(6, 0)])


@pytest.mark.parametrize(("share", "is_far"), [(0.25, False), (0.02, True)])
def test_a_record_of_a_disaggregations_second_mode_is_not_far(share, is_far):
    scenario = Scenario(5.5 + 2 * share, 20, bins=((5.5, 10, 1 - share), (7.5, 50, share)))
    assert bool(findings(scenario, [(5.5, 20)] * 6 + [(7.4, 50)])) == is_far


def test_the_warning_has_its_figures_and_its_cure_in_both_languages():
    (note,) = MODENA.notes_on_records([(5.9, 13.2), (6.2, 16), (6.93, 84.4)])
    english, italian = said(note), Words("it").note(note)
    assert note.severity == Severity.CAUTION
    assert english.startswith(f"{FAR} of M 5.3 at 15 km: their mean magnitude is 6.3, ")
    assert "5.9 to 6.9, at 13 to 84 km" in english and "selection.scenario_weight" in english
    assert "M 5,3 a 15 km: la magnitudo media è 6,3" in italian and "da 5,9 a 6,9" in italian


def test_records_that_cannot_be_compared_are_counted():
    assert "unknown for 2 of the 3 records" in "".join(
        said([*MODENA.notes_on_records([(5.3, 15), (None, 9), (7, None)])])
    )
    assert [note.key for note in MODENA.notes_on_records([(None, None)])] == ["not_compared_with_scenario"]


def test_one_very_large_event_costs_more_than_seven_that_are_a_little_off():
    hidden, even = np.array([2.3, 0, 0, 0, 0, 0, 0]), np.full(7, 0.5)
    assert hidden.sum() < even.sum() and squared_gaps(hidden, 0).sum() > squared_gaps(even, 0).sum()
    assert squared_gaps(np.array([0.5, 0]), np.log([1, 2.5])) == pytest.approx([0.25, 0.25])


@pytest.mark.parametrize(
    ("selection", "scenario", "expected"),
    [
        ({}, MODENA, [(0.1, True), (0.02, False)]),
        ({"scenario_weight": 0.02}, MODENA, [(0.02, True), (0.02, False)]),
        ({"scenario_weight": 0}, MODENA, [(0, False)]),
        ({"method": "ascona"}, MODENA, [(0.02, False)]),
        ({}, None, [(0.02, False)]),
    ],
)
def test_a_stated_weight_wins_and_the_last_try_is_a_runs(selection, scenario, expected):
    site = replace(site_with("plot", NtcSpectrum(0.13, 2.5, 0.3)), scenario=scenario)
    assert pulls_to_try(config_with(selection=selection), site) == [ScenarioPull(*pull) for pull in expected]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The plan of a run whose scenario is smaller than any of its records."""
    project = Project.create(tmp_path_factory.mktemp("small scenario"))
    project.configure(scenario={"magnitude": 4.8, "distance_km": 20}, selection={"scenario_weight": 0.02})
    return project, project.build("write_plan")


def select(run, **settings):
    folder = run[0].folder
    keys = {"hazard.table": folder / "hazard.csv", "hazard.base_url": NOWHERE, "selection.starts": 40}
    return rockmotion.select("Bologna", 475, records=folder / "records", settings=keys | settings)


def mean_magnitude(chosen):
    return np.mean([record.magnitude for record in chosen.members])


def test_select_comes_nearer_by_default_and_warns_everywhere(run, tmp_path):
    chosen = select(run, **SMALL)
    assert mean_magnitude(chosen) < mean_magnitude(select(run, **SMALL, **{"selection.scenario_weight": 0})) - 0.2
    (warning,) = [text for text in chosen.warnings if text.startswith(FAR)]
    assert f"their mean magnitude is {mean_magnitude(chosen):.1f}" in warning
    chosen.write(tmp_path)
    sheet = (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert f"Note: {warning}" in chosen.cautions() and FAR in sheet and "si discostano dallo scenario" in sheet
    assert warning in json.loads((tmp_path / "selection.json").read_text(encoding="utf-8"))["notes"]
    near = select(run, **{"scenario.magnitude": 5.8, "scenario.distance_km": 28})
    assert not [text for text in near.warnings if "scenario" in text]


def test_a_site_is_served_where_the_stronger_pull_finds_no_set(run, monkeypatch):
    search, weights = selecting.select_alternatives, []

    def only_with_a_runs_cost(zone, library, settings, *more):
        weights.append(settings.search.scenario_weight)
        if settings.squares_scenario_gaps:
            raise NoSetError("No compliant set was found")
        return search(zone, library, settings, *more)

    monkeypatch.setattr(selecting, "select_alternatives", only_with_a_runs_cost)
    assert select(run, **SMALL).rules["margin"] == 0.005 and weights == [0.1, 0.02]


def test_a_run_and_its_sites_warn_too(run):
    project, summary = run
    assert "In 24 of 24 archives the records are far" in summary
    for fit in ("node", "site"):
        found = rockmotion.open_result(project.out).site("Bologna", 475, fit=fit)
        assert any(text.startswith(f"{FAR} of M 4.8 at 20 km") for text in found.warnings)


def test_a_weight_that_a_run_states_holds_for_a_selection_from_it(run):
    asked = resolve_request(Request("Bologna", 475, run_output=run[0].out))
    assert pulls_to_try(asked.config, asked.site)[0].weight == 0.02


def test_the_advice_is_printed_and_stays_off_the_sheet(run, tmp_path):
    chosen = select(run)
    (advice,) = [line for line in chosen.cautions() if "INGV" in line]
    assert advice.startswith("Note: ") and "https://esse1-gis.mi.ingv.it " in advice and "--magnitude" in advice
    chosen.write(tmp_path)
    assert "esse1-gis" not in (tmp_path / "sheet.html").read_text(encoding="utf-8")


EUROCODE = {"selection.code": "ec8-2004", "target.ag_g": 0.2}


@pytest.mark.parametrize(
    ("place", "keys", "is_advised"),
    [
        ("Bologna", {}, True),
        ("Bologna", SMALL, False),
        ("Cagliari", {}, False),
        ("Bologna", EUROCODE, True),
        ("Cagliari", EUROCODE, False),
        ("11.3 44.5", EUROCODE, True),
        ("14.5 46.05", EUROCODE, False),  # Ljubljana lies within the box around Italy.
        ("", EUROCODE, False),
        ("", {"target.ag_g": 0.16, "target.f0": 2.4, "target.tc_star_s": 0.3}, True),
    ],
)
def test_the_advice_is_for_sites_that_ingvs_grid_covers(tmp_path, place, keys, is_advised):
    write_csv(tmp_path / "hazard.csv", hazard_rows())
    table = {"hazard.table": str(tmp_path / "hazard.csv"), "hazard.download": False}
    assert bool(advice_on_a_scenario(site_for(table | keys, place, 475))) == is_advised


@pytest.mark.parametrize(("vs30", "is_noted"), [(800, False), (801, True)])
def test_only_a_vs30_above_that_of_rock_contradicts_ground_e(vs30, is_noted):
    target = {"kind": "scenario", "model": "akkar2014", "vs30": vs30, "ground": "E"}
    site = site_for({"target": target, "scenario": {"magnitude": 6, "distance_km": 10}})
    assert any(note.key == "other_ground" for note in site.notes) == is_noted
