"""One site from the command line, lists of sites, and regions on soil."""

import json
from pathlib import Path

import pytest
import typer
from support.hazard_files import CELL, disaggregation, uhs
from support.settings import site_for
from typer.testing import CliRunner

from rockmotion.base.errors import RockmotionError
from rockmotion.cli.options import periods_in
from rockmotion.cli.target import target
from rockmotion.config.load import load_config
from rockmotion.config.sites import Hazard
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.sites import site_list
from rockmotion.sites.italy import hazard_table as table
from rockmotion.sites.of_a_run import hazard_files, sites_of

LIST = "id,lon,lat,ground\nP1,6.58,45.11,B\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell.csv").write_text(CELL)
    Path("c.yaml").write_text("return_periods: [475]\nrecords: {sources: [here]}\nhazard: {table: cell.csv}\n")


def printed(*arguments):
    app = typer.Typer()
    app.command()(target)
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def shown(line):
    return json.loads(printed(*line.split(), "--json"))


def config(**settings):
    return load_config([Path("c.yaml")], settings)


def listed(text, **settings):
    Path("list.csv").write_text(text)
    return sites_of(config(sites="list.csv", **settings))


def test_a_site_takes_the_tables_every_digit_at_any_return_period():
    node = shown("13111 --config c.yaml --ground c --periods 0,1")
    assert (node["ag_g"], node["ss"], node["nodes"]) == (0.10004, 1.5, [{"id": "13111", "weight": 1}])
    assert (node["kind"], node["periods_s"], node["sa_g"][0]) == ("ntc", [0, 1], pytest.approx(0.15006))
    halfway = shown(f"6.5448 45.134 --datum ed50 --config c.yaml --tr {(475 * 975) ** 0.5}")
    assert halfway["ag_g"] == pytest.approx(0.10004 * 1.25**0.5)
    by_state = shown("6.58 45.11 --config c.yaml --nominal-life 50 --use-class III --limit-state SLV")
    assert (by_state["return_period"], len(by_state["nodes"])) == (pytest.approx(711.84, abs=0.01), 4)
    assert "13333 (weight 0.2" in printed("6.58", "45.11", "--config", "c.yaml")


def test_targets_with_their_own_values_need_no_place_or_table():
    own = shown("--ag 0,2 --f0 2.5 --tc-star 0.3 --periods 0,3;1")
    assert (own["sa_g"], own["return_period"], "nodes" in own) == (pytest.approx([0.5, 0.15]), None, False)
    assert shown("Lisboa --code EC8-2004 --ag 0.3 --ground C --periods 0")["sa_g"] == [pytest.approx(0.345)]
    assert shown("13111 --config c.yaml --code ec8-2004 --set target.kind=ntc")["kind"] == "ntc"


@pytest.mark.parametrize("typed", ["0.2,1.5", "0.2, 1.5", "0.2 1.5", "0,2;1,5", "0,2 1,5", "0.2;1,5"])
def test_periods_may_have_decimal_points_or_commas(typed):
    assert [period_s for _, period_s in periods_in(typed)] == [0.2, 1.5]


def test_with_no_config_nothing_comes_from_the_sample():
    keys = {"selection.code": "ec8-2004", "target.ag_g": 0.2}
    plain = resolve_request(Request(keys=keys))
    assert (plain.return_period, plain.config.not_for_design([plain.site.target])) == (None, [])
    assert plain.config.records.esm.download
    own = resolve_request(
        Request(keys=keys | {"records.sources": [Path("mine")], "selection.period_range_s": (0.1, 1.1)})
    )
    assert (own.config.records.sources, own.config.selection.period_range_s) == ([str(Path.cwd() / "mine")], (0.1, 1.1))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--ag 0.2", "needs target.f0 .* and target.tc_star_s"),
        ("--code ec8-2004", "needs target.ag_g"),
        ("--code ec8-2004 --ag 2.45", "should be in g"),
        ("--code ec8-2004 --ag 0.2 --topography T2", "topography does not apply to the kind ec8-2004"),
        ("--code ec8-2004 --ag 0.2 --periods 5", "only from 0 to 4 s"),
        ("--code ec8-2024 --set target={s_alpha_g:\xa00.5,s_beta_g:\xa00.1} --ground E", "needs target.f_alpha"),
        ("--code ec8-2024 --set target.component=vertical", "component does not apply"),
        ("--ground B --set target.ground=C", "given twice"),
        ("--ground B --set target={ground:\xa0C}", "given twice"),
        ("--set records=here", "records is 'here'"),
        ("--set target.ground", "KEY=VALUE"),
        ("--set target.grund=B", "Did you mean 'ground'"),
        ("--set scenario.magnitude=6", "both magnitude and distance_km"),
        ("13111 --config c.yaml --set selection.pair_measure=srss", "is for pairs"),
        ("13111 --config c.yaml --set selection.scenario_weight=0.5", "needs a scenario"),
        ("13111 --config c.yaml --set selection.max_sigma_error=0.5", "is for a conditional spectrum"),
        ("--config c.yaml", "Give a place"),
        ("13111 --set hazard.table=cell.csv", "Give a return period"),
        ("13111 --config c.yaml --tr 5000", "30 to 2475"),
        ("13111 --config c.yaml --tr nan", "in years"),
        ("13111 --config c.yaml --tr 475 --use-class II", "either --tr"),
        ("13111 --tr 475 --set hazard.download=false", "does not exist"),
    ],
)
def test_a_wrong_request_gets_one_message(line, message):
    with pytest.raises(RockmotionError, match=message):
        printed(*line.split(" "))


def test_a_config_that_was_saved_with_every_key_still_loads():
    conditional = {"kind": "conditional", "period_s": [0.5, 1], "sa_g": 0.2, "model": "akkar2014", "vs30": 500}
    saved = config(target=conditional).model_dump(mode="json", include={"target"})
    assert config(**saved).target.ground == "B"


def test_a_damaged_cache_of_the_table_is_read_again(tmp_path, monkeypatch):
    monkeypatch.setenv("ROCKMOTION_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(table, "_QUICK_BYTES", 0)
    settings = Hazard(table="cell.csv")
    points = table.load_table(settings)
    (cached,) = tmp_path.glob("cache/hazard/*")
    assert table.load_table(settings) == points
    cached.write_bytes(cached.read_bytes()[:-1] + b"\0")
    assert table.load_table(settings) == points
    Path("cell.csv").write_text(CELL.replace("0.11,", "0.115,"))
    assert table.load_table(settings) != points


def test_a_region_takes_a_ground_and_scenarios_but_no_other_kind():
    Path("s.csv").write_text("node,magnitude,distance_km\n13111,5,10\n13112,6,20\n")
    sites, area = sites_of(config(region=["13111", "13112"], target={"ground": "C"}, scenario={"file": "s.csv"}))
    assert [(s.target.ag_g, s.target.ground, s.scenario.magnitude) for s in sites[475]] == [
        (0.1, "C", 5),
        (0.11, "C", 6),
    ]
    assert (area.is_decree, area.is_site_list) == (False, False)
    with pytest.raises(RockmotionError, match="every node of a region would have the same target"):
        hazard_files(config(region="Toscana", target={"kind": "ec8-2004", "ag_g": 0.2}))


def test_each_listed_site_has_its_own_keys():
    text = (
        "ID;Longitude;Latitude;Suolo;Topography;datum;ag;F0;Tc*;span\n"
        "../<b>;6,5448;45,134;b;T2;ED50;;;;30\n007;6,5448;45,134;C;;;0,2;2,4;0,35;45\nOlbia;9,5;40,92;A;;;;;;60\n"
    )
    sites, area = listed(text)
    first, second, island = sites[475]
    assert (first.id, first.label[:2], first.target.ag_g, first.target.st) == ("../<b>", "b-", 0.10004, 1.2)
    assert (second.id, second.target.ag_g, second.target.ground, second.target.nodes) == ("007", 0.2, "C", ())
    assert island.target.nodes[0].id.startswith("ISOLE-")
    assert area.nodes["007"] == (6.5448, 45.134) != area.nodes["../<b>"]
    assert (area.is_site_list, area.is_italian, area.is_decree, area.grid) == (True, True, False, [])
    assert site_for({"sites": "list.csv"}, "007", config_file=Path("c.yaml")) == second


def test_what_is_typed_beside_a_listed_site_is_used_or_refused():
    Path("list.csv").write_text(LIST)
    Path("c.yaml").write_text(Path("c.yaml").read_text() + "sites: list.csv\n")
    found = shown("p1 --config c.yaml --topography T4 --set target.kind=ntc")
    assert (found["ground"], found["st"]) == ("B", 1.4)
    with pytest.raises(RockmotionError, match="gives 'P1' the ground B"):
        shown("p1 --config c.yaml --ground C")
    with pytest.raises(RockmotionError, match="Give the site's --ground"):
        shown("p1 --config c.yaml --code ec8-2004 --ag 0.2")
    (note,) = shown("--code ec8-2004 --ag 0.2 --tr 2475")["notes"]
    assert "2475 years does not change its level" in note


def test_a_national_factor_stays_with_its_ground():
    national = {"kind": "ec8-2004", "ag_g": 0.2, "ground": "B", "soil_factor": 1.3}
    Path("c.yaml").write_text(Path("c.yaml").read_text() + f"target: {national}\n")
    with pytest.raises(RockmotionError, match="soil_factor is for ground B"):
        shown("--config c.yaml --ground D")
    assert shown("--config c.yaml --ground D --set target.soil_factor=null")["soil_factor"] == 1.35
    with pytest.raises(RockmotionError, match=r"line 3.*soil_factor of ground B"):
        listed(LIST + "P2,6.58,45.11,D\n")
    sites = listed("id,lon,lat,ground,soil_factor\nP1,1,2,B,\nP2,1,2,D,1.7\n")[0][475]
    assert [site.target.soil_factor for site in sites] == [1.3, 1.7]


def test_a_listed_target_with_its_own_values_keeps_its_return_period():
    Path("list.csv").write_text("id,lon,lat,ag_g,f0,tc_star_s\nP1,6.58,45.11,0.2,2.4,0.3\n")
    assert shown("P1 --config c.yaml --set sites=list.csv --tr 474.6")["ag_g"] == 0.2
    with pytest.raises(RockmotionError, match="holds only for 475 years"):
        shown("P1 --config c.yaml --set sites=list.csv --tr 2475")


def test_target_takes_the_keys_of_pairs_as_select_does():
    assert shown("13111 --config c.yaml --set selection.components=2")["ag_g"] == 0.10004


def test_a_list_names_the_files_that_it_reads(tmp_path, monkeypatch):
    Path("a.txt").write_text("0 0.1\n0.3 0.25\n3 0.02\n")
    Path("d1.csv").write_text(disaggregation(14.5, 46.05))
    Path("list.csv").write_text("id,lon,lat,file\nLjubljana,14.5,46.05,a.txt\n")
    run = config(sites="list.csv", target={"kind": "spectrum"}, scenario={"file": "d*.csv", "imt": "PGA"})
    sites, area = sites_of(run)
    assert (sites[475][0].scenario.imt, area.is_italian, area.backdrop) == ("PGA", False, [])
    monkeypatch.chdir("/")
    assert [path.name for path in hazard_files(run).values()] == ["list.csv", "a.txt", "d1.csv"]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (LIST + "p1,6.58,45.11,B\n", {}, "line 3: the ID 'p1' repeats 'P1'"),
        (LIST + ",6.58,45.11,B\n", {}, "line 3, column id"),
        (LIST + "ISOLE-A,6.58,45.11,B\n", {}, "island group"),
        (LIST + "P2,45.11,6.58,B\n", {}, "swapped"),
        (LIST + "P2,13,44,B\nP3,13,45,B\n", {}, "site 'P2'.*off the grid.*Also without a target spectrum: P3"),
        (LIST + "P2,6.58,45.11,\n", {}, "line 3, column ground"),
        (LIST + "P2,6.58,45.11,G\n", {}, "line 3: target.ground is 'G'"),
        (LIST.replace("ground", "classe"), {}, "'classe' looks like 'ground'"),
        (LIST.replace("ground", "relative_heigth").replace("B", "0.5"), {}, "looks like 'relative_height'"),
        (LIST.replace("ground", "vs30").replace("B", "0.4"), {}, "column vs30.*Check its unit"),
        (LIST.replace("ground", "component").replace("B", "vertical"), {}, "in a run of its own"),
        ("id,lon,lat,kind,ag_g\nP1,1,2,ec8-2004,0.2\n", {}, "to the acceptance criteria of ntc18"),
        (LIST, {"target": {"kind": "ec8-2004"}}, "line 2: the kind ec8-2004 on ground B needs target.ag_g"),
        (LIST, {"target": {"kind": "ec8-2004", "ag_g": 0.2}, "return_periods": [95, 475]}, "the same at 95, 475"),
        (LIST + "".join(f"Q{i},6.58,45.11,B\n" for i in range(3)), {}, "limit of 3 sites"),
        ("lon,lat\n1,2\n", {}, "'id' is missing"),
    ],
)
def test_a_wrong_list_gets_one_message(text, settings, message, monkeypatch):
    monkeypatch.setattr(site_list, "MOST_SITES", 3)
    with pytest.raises(RockmotionError, match=f"list.csv.*{message}"):
        listed(text, **settings)


def test_the_rows_of_a_hazard_file_are_sites():
    Path("u.csv").write_text(uhs(("a:1", -71.0, -30.0, 0.2), ("b", -71.0, -30.5, 0.3)))
    run = config(target={"kind": "uhs", "file": "u.csv"}, return_periods=[475, 2475])
    sites, area = sites_of(run)
    assert [[site.target.ordinates_g[0] for site in found] for found in sites.values()] == [[0.2, 0.3], [0.4, 0.6]]
    assert (area.nodes, area.is_italian, area.municipalities) == ({"a:1": (-71, -30), "b": (-71, -30.5)}, False, [])
    assert "hazard.table" not in hazard_files(run) and run.selection.match_ground and "C" in run.screening.ground
    (bridge,) = listed("id,lon,lat,ground\n1,-71,-30.49,C\n", target={"kind": "uhs", "file": "u.csv"})[0][475]
    assert (bridge.target.ordinates_g[0], bridge.target.ground) == (0.3, "C")
    Path("u.csv").write_text(uhs(("a", 1, 2, 0), ("b", 1, 3, 0.3), ("c", 1, 4, 0)))
    with pytest.raises(RockmotionError, match=r"site 'a' has zero.*Also without a target spectrum: c"):
        sites_of(run)
