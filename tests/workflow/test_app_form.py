"""What the page's form asks for is what it shows, and its mistakes are told beside their fields in Italian."""

from pathlib import Path

import numpy as np
import pytest
from support.project import write_csv

import rockmotion
from rockmotion.app import views
from rockmotion.app.fields import EXCLUDE, INCLUDE
from rockmotion.app.problems import problem_of
from rockmotion.app.start import Start
from rockmotion.base.errors import RockmotionError
from rockmotion.one_site.candidates import candidates_for
from rockmotion.one_site.resolving import resolve_request
from rockmotion.one_site.selecting import select_for
from rockmotion.records.flatfile.collect import Collector
from rockmotion.texts.words import Words

IT = Words("it")
OWN_FILES = {"records.sources": ["records"], "hazard.table": "hazard.csv", "selection.starts": 10}
PLACE = {"place": "11,3 44,5", "timing": "return_period"}
ORDINATES = [[0, 0.16], [0.1, 0.39], [0.3, 0.39], [1, 0.117], [2, 0.058], [4, 0.017]]
ROWS = "0 0,3\n0,1 0,75\n0,3 0,75\n1 0,225\n2 0,11\n4 0,03"


def pasted(text):
    return {"source": "own", "spectrum_text": text}


def problem_with(start, values):
    with pytest.raises(RockmotionError) as raised:
        select_for(start.request(values))
    return problem_of(raised.value, values)


def loaded(start, **request):
    """The form after opening the `request.yaml` of a call from a program."""
    chosen = rockmotion.select(**request)
    chosen.write("first")
    values, warning = start.loaded("request.yaml", Path("first/request.yaml").read_bytes())
    assert warning is None
    return chosen, values


def test_a_regions_settings_stand_in_the_form_and_stop_acting_when_they_are_cleared(project):
    (project.folder / "banned.txt").write_text("RSN3\n")
    project.configure(
        target={"topography": "T2", "relative_height": 0.5},
        selection={"structure_period_s": 2.0, "isolated": True, "starts": 10},
        screening={"exclude": {"records": "banned.txt"}, "windows": [{"magnitude": [5.2, 7]}]},
    )
    project.build(until="write_plan")
    start = Start.of(None, project.folder / "out", {})
    values = start.first_values() | PLACE
    shown = [values[name] for name in ("selection.isolated", "selection.structure_period_s", "ntc.relative_height")]
    assert shown == ["on", "2", "0.5"] and values[EXCLUDE] == "RSN3"
    assert resolve_request(start.request(values)).config.selection.period_range_s == (0.15, 2.4)

    values |= {"selection.isolated": "", "selection.structure_period_s": "", "ntc.relative_height": ""}
    chosen = select_for(start.request(values))
    assert chosen.rules["period_range_s"] == [0.15, 2] and not chosen.rules["isolated"]
    assert resolve_request(start.request(values)).site.target.sa_g(np.zeros(1))[0] == pytest.approx(1.2 * chosen.ag_g)
    files = chosen.write("page")
    again = rockmotion.select(config="page/request.yaml").write("command")
    assert [file.read_bytes() for file in files] == [file.read_bytes() for file in again]

    typed = {"selection.structure_period_s": 1.5, "screening.magnitude": [5, 6]}
    first, values = loaded(start, place="11.3 44.5", from_output="out", settings=typed)
    assert values["selection.isolated"] and select_for(start.request(values)).scale_factors == first.scale_factors


def test_a_listed_site_has_its_own_row_and_its_own_return_period(project):
    write_csv(project.folder / "sites.csv", [{"id": "S1", "lon": 11.3, "lat": 44.5, "ag_g": 0.2}])
    project.configure(sites="sites.csv", return_periods=[975], target={"kind": "ec8-2004", "ag_g": 0.1})
    project.build(until="write_plan")
    start = Start.of(None, project.folder / "out", {})
    values = start.first_values() | {"place": "S1"}
    (offer,) = problem_with(start, values).offers
    asked = resolve_request(start.request(values | offer.changes))
    assert (asked.site.target.parameters()["ag_g"], asked.return_period) == (0.2, 975)
    assert "only for 975" in problem_with(start, values | offer.changes | {"other_return_period": "475"}).detail


def test_a_configs_own_values_keep_their_return_period(project):
    project.configure(return_periods=[975], target={"ag_g": "0,20", "f0": 2.5, "tc_star_s": 0.3})
    start = Start.of(project.folder / "config.yaml", None, {})
    values = start.first_values()
    assert problem_with(start, values | {"return_period": "50"}).field == "timing"
    assert resolve_request(start.request(values | {"return_period": "50", "ntc.ag_g": "0,07"})).return_period == 50


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("request: {}\nreturn_periods: [975]\ntarget: {ag_g: 0.2, f0: 2.5, tc_star_s: 0.3}", 975),
        ("request: {limit_state: [SLC, 50, II]}\ntarget: {kind: ec8-2004, ag_g: 0.2}", 974.8),
    ],
)
def test_a_request_opens_with_its_return_period(project, text, years):
    start = Start.of(None, None, OWN_FILES)
    values, _ = start.loaded("request.yaml", text.encode())
    assert resolve_request(start.request(values)).return_period == pytest.approx(years, abs=0.1)


def test_a_configs_local_windows_give_way_to_typed_ones_and_the_page_says_where_they_hold(project):
    project.configure(screening={"windows": [{"return_period": 475, "magnitude": [5.8, 7]}]})
    typed = {"screening.magnitude": [5, 6]}
    assert max(one.magnitude for one in rockmotion.select("16701", config="config.yaml", settings=typed).members) <= 6
    start = Start.of(project.folder / "config.yaml", None, {})
    values = start.first_values() | PLACE | window("screening.magnitude", "5", "6")
    shown = views.records(candidates_for(start.request(values), may_download=False), values, IT)
    assert "Magnitudo: 5,8–7" in shown and "valgono i limiti di screening.windows" in shown


def test_a_spectrum_among_the_other_keys_never_takes_the_place_of_the_one_that_is_shown(project):
    start = Start.of(None, None, OWN_FILES)
    first, values = loaded(start, settings=OWN_FILES | {"target.ordinates": ORDINATES})
    assert values["source"] == "keys" and select_for(start.request(values)).scale_factors == first.scale_factors
    for changed in (values | pasted(ROWS), values | PLACE | {"source": "code"}):
        problem = problem_with(start, changed)
        assert problem.field == "source"
    cured = values | pasted(ROWS) | problem.offers[0].changes
    assert resolve_request(start.request(cured)).site.target.sa_g(np.array([0.2]))[0] == pytest.approx(0.75)


def test_a_ground_class_that_followed_from_vs30_is_kept_on_opening_a_request(project):
    request = b"request: {}\ntarget: {kind: scenario, model: akkar2014, vs30: 300}\n"
    start = Start.of(None, None, OWN_FILES)
    values, _ = start.loaded("request.yaml", request + b"scenario: {magnitude: 6.5, distance_km: 15}")
    assert resolve_request(start.request(values)).site.target.ground == values["ntc.ground"] == "C"


def test_the_ground_class_stays_within_ntc_and_is_asked_again_under_another_code(project):
    start = Start.of(None, None, OWN_FILES)
    values = start.first_values() | PLACE | {"ntc.ground": "C", "selection.code": "ntc08"}
    assert resolve_request(start.request(values)).site.target.ground == "C"
    values |= {"selection.code": "ec8-2004", "ec8-2004.ag_g": "0,2"}
    assert problem_with(start, values).field == "ec8-2004.ground"


def test_a_postcode_is_not_taken_for_a_node_and_a_node_is_shown_with_its_town(project):
    start = Start.of(None, None, OWN_FILES)
    values = start.first_values() | PLACE | {"place": "16924"}
    (offer,) = problem_with(start, values).offers
    assert "Comune più vicino: Bologna (BO)" in views.target(resolve_request(start.request(values | offer.changes)), IT)


def window(key, least, most):
    return {f"{key}:least": least, f"{key}:most": most}


MISTAKES = [
    ({"place": ""}, "place", "Scrivi il comune"),
    ({"place": "13 40"}, "place", "non copre questo punto"),
    ({"return_period": "10"}, "return_period", "tra 30 e 2475"),
    ({"return_period": "0"}, "return_period", "deve stare tra"),
    ({"timing": "none"}, "timing", "richiede uno stato limite"),
    ({"ntc.ag_g": "1,6"}, "ntc.ag_g", "va in g"),
    ({"selection.structure_period_s": "8"}, "selection.structure_period_s", "da 0,15 a 16 s"),
    ({"selection.isolated": "on"}, "selection.structure_period_s", "Tis"),
    (window("selection.period_range_s", "0", "2"), "selection.period_range_s", "tra 0,02 e 10 s"),
    ({"scenario.magnitude": "6"}, "scenario.distance_km", "sia la magnitudo"),
    (window("screening.distance_km", "0", "1.000"), "screening.distance_km", "migliaia"),
    (window("screening.magnitude", "5", "65"), "screening.magnitude", "al più 10"),
    (window("selection.scale_factor", "0", "2"), "selection.scale_factor", "tra 0,001 e 1000"),
    (window("selection.member_band", "", "0,3"), "selection.member_band", "1,3 per +30 %"),
    ({"selection.components": "2", "archive.layout": "scalcona"}, "archive.layout", "coppie"),
    ({INCLUDE: "RSN99"}, INCLUDE, "non è in questo archivio"),
    ({INCLUDE: "RSN1"} | window("screening.magnitude", "5,5", "7"), INCLUDE, "non supera i filtri"),
    (pasted(ROWS) | {"target.units": "cm"}, "target.units", "non è della grandezza"),
    (pasted("0 1,6\n0,1 3,9\n1 1,2\n4 0,2"), "target.units", "3,9 g"),
    (pasted(ROWS.replace("1 0,225", "1 0,2x5")), "spectrum_text", "La riga 4"),
    (pasted(ROWS.replace("2 0,11", "0,5 0,4")), "spectrum_text", "Riga 5: i periodi tornano indietro"),
    (pasted("T;SLD;SLV\n0;0,1;0,2\n0,2;0,25;0,5\n4;0,01;0,02"), "target.column", "'SLD', 'SLV'"),
    (pasted("0 0,3\n0,1 0,75\n0,3 0,75\n1 0,225"), "spectrum_text", "non copre l'intervallo"),
]


def test_ordinary_mistakes_stand_beside_their_fields_in_italian(project):
    start = Start.of(None, None, OWN_FILES)
    for typed, field, words in MISTAKES:
        problem = problem_with(start, start.first_values() | PLACE | typed)
        assert (problem.field, problem.detail) == (field, "") and words in IT.note(problem.note), (typed, problem)


def test_a_request_with_an_unknown_code_or_two_return_periods_is_refused(project):
    start = Start.of(None, None, OWN_FILES)
    values, _ = start.loaded("r.yaml", b"request: {place: Bologna, return_period: 475}\nselection: {code: foo}")
    assert problem_with(start, values).field == "selection.code"
    with pytest.raises(RockmotionError, match="either limit_state or return_period"):
        start.loaded("r.yaml", b"request: {limit_state: [SLV, 50, II], return_period: 975}")


def test_selecting_again_takes_the_records_from_memory_until_a_file_changes(project, monkeypatch):
    start = Start.of(None, None, OWN_FILES)

    def count(**typed):
        return candidates_for(start.request(start.first_values() | PLACE | typed), may_download=False).count

    assert count() == 32
    with monkeypatch.context() as patch:
        patch.setattr(Collector, "collect", None)
        assert (count(**{EXCLUDE: "RSN1"}), count()) == (30, 32)
    project.edit_metadata(lambda row: {"vs30": 250} if row["station"] == "ST02" else {})
    assert count() == 30
