"""Each code in its own terms: period ranges, numbers of records, pairs, site classes and spectra."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.hazard_files import uhs
from support.project import hazard_rows
from support.settings import config_with, criteria_with

import rockmotion
from rockmotion import RockmotionError
from rockmotion.codes.ntc import LimitState, NtcSpectrum
from rockmotion.codes.registry import CODES
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.output.checklist import Checklist
from rockmotion.output.descriptions import ground_of
from rockmotion.texts.words import ENGLISH

OWN = {"target.ag_g": 0.16, "target.f0": 2.4, "target.tc_star_s": 0.3}
EUROCODE = {"selection.code": "ec8-2004", "target.ag_g": 0.2}
ASCE = {"selection.code": "asce7", "target.sms_g": 2.21, "target.sm1_g": 1.09, "target.tl_s": 8}
TBEC = {"selection.code": "tbec2018", "target.sds_g": 1.2, "target.sd1_g": 0.45}
LONG_TABLE = {"target.ordinates": [[0, 0.2], [0.2, 0.5], [0.5, 0.5], [2, 0.125], [8, 0.008]]}


class Asked:
    """A request, with what its sheet would say before any record is chosen."""

    def __init__(self, keys, state=None, **selection):
        keys = keys | {f"selection.{key}": value for key, value in selection.items()}
        limit_state = state and LimitState.of(state, 50, "II")
        found = resolve_request(Request("", state and limit_state.return_period, keys, limit_state=limit_state))
        self.config, self.target, self.criteria = found.config, found.site.target, found.config.selection.criteria
        self.not_for_design = [note.key for note in found.config.not_for_design([self.target])]
        self.checklist = Checklist.of(self.criteria, self.target)
        self.remarks = [note.key for note in self.checklist.remarks]


@pytest.mark.parametrize(
    ("state", "selection", "range_s"),
    [
        ("SLD", {"structure_period_s": 0.1}, (0.05, 0.15)),
        ("SLV", {"structure_period_s": 0.1}, (0.05, 2.0)),
        ("SLO", {"structure_period_s": 0.6}, (0.15, 0.9)),
        ("SLD", {}, (0.15, 2.0)),
        ("SLC", {"structure_period_s": 1.4}, (0.15, 2.8)),
        (None, {"structure_period_s": 0.24}, (0.12, 2.0)),
        ("SLV", {"structure_period_s": 3, "isolated": True}, (0.15, 3.6)),
        ("SLD", {"structure_period_s": 2, "isolated": True}, (0.15, 2.4)),
    ],
)
def test_ntcs_period_range_follows_the_limit_state_and_the_structure(state, selection, range_s):
    asked = Asked(OWN, state, **selection)
    assert asked.criteria.period_range_s == range_s and not asked.not_for_design
    assert ("ntc_stiff" in asked.remarks) == (range_s[0] < 0.15)


@given(
    keys=st.sampled_from([OWN, EUROCODE, ASCE, TBEC]),
    state=st.sampled_from([None, "SLO", "SLD", "SLV", "SLC"]),
    period_s=st.floats(0.1, 4),
)
def test_every_codes_period_range_holds_the_structures_period(keys, state, period_s):
    asked = Asked(keys, state, structure_period_s=period_s)
    shortest_s, longest_s = asked.criteria.period_range_s
    assert shortest_s < period_s <= longest_s and not asked.not_for_design


@pytest.mark.parametrize(
    ("state", "period_s", "range_s", "is_enough"),
    [
        ("SLD", 0.1, (0.15, 2), False),
        ("SLV", 0.2, (0.15, 2), True),
        ("SLD", 0.6, (0.15, 0.9), True),
        ("SLV", 0.6, (0.15, 0.9), False),
        (None, 0.6, (0.15, 0.9), False),
    ],
)
def test_a_range_of_the_users_own_is_condemned_only_where_the_code_would(state, period_s, range_s, is_enough):
    asked = Asked(OWN, state, structure_period_s=period_s, period_range_s=range_s)
    assert asked.not_for_design == ([] if is_enough else ["short_range"])


def test_the_default_range_of_a_stiff_structure_gives_way_to_the_start_of_the_spectrum():
    vertical = Asked(OWN | {"target.component": "vertical"}, structure_period_s=0.08)
    assert vertical.criteria.period_range_s == (0.05, 2.0)
    late = {"target.ordinates": [[0.15, 0.5], [0.5, 0.5], [2, 0.125]]}
    assert Asked(late, structure_period_s=0.2).criteria.period_range_s == (0.15, 2.0)


@pytest.mark.parametrize(
    ("keys", "selection", "words"),
    [(OWN, {}, "needs the isolated structure's period"), (EUROCODE, {"structure_period_s": 2}, "is for NTC")],
)
def test_isolation_is_refused_where_it_would_mean_nothing(keys, selection, words):
    with pytest.raises(RockmotionError, match=words):
        Asked(keys, isolated=True, **selection)


def test_a_long_period_under_eurocode_8_is_checked_as_far_as_its_spectrum_goes():
    asked = Asked(EUROCODE, structure_period_s=2.5)
    assert asked.criteria.period_range_s == (0.5, 4.0) and not asked.not_for_design and "ec8_range_cut" in asked.remarks
    own = Asked(LONG_TABLE, code="ec8-2004", structure_period_s=2.5)
    assert own.criteria.period_range_s == (0.5, 5.0) and "ec8_range_cut" not in own.remarks


@pytest.mark.parametrize(
    ("keys", "size", "is_lawful"),
    [(OWN, 3, True), (OWN, 6, True), (OWN, 2, False), (EUROCODE, 3, True), (TBEC, 7, False), (ASCE, 7, False)],
)
def test_three_records_are_lawful_with_the_worst_response(keys, size, is_lawful):
    asked = Asked(keys, set_size=size, structure_period_s=0.5)
    assert asked.not_for_design == ([] if is_lawful else ["small_sets"])
    assert ("worst_response" in asked.remarks) == is_lawful


def test_pairs_take_root_two_for_one_site_and_the_published_factor_in_a_region():
    asked = Asked(OWN, components=2)
    assert math.sqrt(2) <= asked.criteria.target_factor < 1.4143 and asked.checklist.claims_compliance
    chosen = Asked(OWN, components=2, pair_factor=1.2)
    assert chosen.criteria.target_factor == 1.2 and not chosen.not_for_design and not chosen.checklist.claims_compliance
    assert criteria_with(components=2).target_factor == 1.3
    assert Asked(TBEC, components=2).criteria.target_factor == 1.3


def test_ntcs_spectrum_follows_its_displacement_spectrum_beyond_te():
    periods_s, spectrum = np.array([4.0, 6.0, 10.0, 12.0]), NtcSpectrum(0.261, 2.364, 0.347)
    displacements_m = spectrum.sa_g(periods_s) * 9.81 * (periods_s / (2 * np.pi)) ** 2
    assert displacements_m == pytest.approx([0.14067, 0.11698, 0.05873, 0.05873], abs=6e-6)


@pytest.mark.parametrize(("ground", "te_s"), [("A", 4.5), ("B", 5), ("C", 6), ("D", 6), ("E", 6)])
def test_displacements_are_constant_until_te_and_fall_after_it(ground, te_s):
    periods_s = np.array([3, te_s, te_s + 0.5])
    early, at_te, later = NtcSpectrum(0.2, 2.4, 0.3, ground).sa_g(periods_s) * periods_s**2
    assert early == pytest.approx(at_te) and later < 0.95 * at_te


def test_asces_two_period_spectrum_is_that_of_the_usgs():
    # A reply of the USGS's service for class C, as saved in opensha/opensha-cybershake.
    periods_s, sa_g = (
        [0, 0.025, 0.05, 0.1, 0.45, 0.55, 1, 4, 8, 9],
        [0.88, 1.22, 1.56, 2.21, 2.21, 1.98, 1.09, 0.27, 0.14, 0.11],
    )
    assert rockmotion.target(settings=ASCE).sa_g(periods_s) == pytest.approx(sa_g, abs=0.005)


def test_tbecs_spectrum_is_that_of_ezgm():
    found = rockmotion.target(settings=TBEC).sa_g([0.01, 0.05, 0.2, 2, 8])
    assert found == pytest.approx([0.576, 0.96, 1.2, 0.225, 0.0421875])


@pytest.mark.parametrize(
    ("keys", "ground", "stations", "printed"),
    [
        (ASCE, "B", {"A"}, "B (ASCE 7-16: Vs30 760–1500 m/s)"),
        (LONG_TABLE | {"selection.code": "asce7"}, "B", {"A"}, "B (ASCE 7-16: Vs30 760–1500 m/s)"),
        (ASCE, "D", {"B", "C", "D"}, "D (ASCE 7-16: Vs30 180–360 m/s)"),
        (TBEC, "zc", {"A", "B", "C"}, "ZC (TBEC 2018: Vs30 360–760 m/s)"),
        (EUROCODE, "D", {"C", "D", "E"}, "D (EN 1998-1:2004: Vs30 < 180 m/s)"),
        (OWN, "A", {"A"}, "A (NTC 2018: Vs,eq > 800 m/s) · topographic class T1"),
    ],
)
def test_each_code_has_its_own_site_classes(keys, ground, stations, printed):
    asked = Asked(keys | {"target.ground": ground})
    assert asked.config.screening.admitted_ground == stations
    assert ground_of(asked.target, asked.criteria.code, ENGLISH) == printed


def test_asces_criteria_on_ntcs_spectrum_say_whose_letter_the_ground_is():
    asked = Asked(OWN | {"target.ground": "B"}, code="asce7")
    assert asked.target.kind == "ntc" and "other_classes" in asked.remarks and asked.criteria.least_average == 1
    assert "means another ground" in rockmotion.target(code="asce7", ground="B", settings=OWN).warnings[0]


def test_tbec_allows_three_records_of_one_earthquake_and_no_more():
    assert Asked(TBEC).criteria.per_sequence == 3 and Asked(TBEC).criteria.band[0] == 0
    assert Asked(TBEC, per_sequence=4).not_for_design == ["wide_limit"]


def test_a_tolerance_wider_than_the_customary_is_pointed_out_under_ntc_2008_and_condemned_under_2018():
    old, new = (Asked(OWN, code=code, band=[-0.15, 0.3]) for code in ("ntc08", "ntc18"))
    assert not old.not_for_design and "ntc_2008_wider" in old.remarks and new.not_for_design == ["wide_limit"]


def test_every_code_can_be_named_in_a_config():
    assert [config_with(selection={"code": name}).selection.code for name in CODES] == list(CODES)


# Slips in what is asked


def test_a_configs_own_values_are_not_relabelled_with_another_return_period(tmp_path):
    config = tmp_path / "mine.yaml"
    config.write_text(json.dumps({"return_periods": [475], "target": {"ag_g": 0.16, "f0": 2.4, "tc_star_s": 0.3}}))
    assert round(rockmotion.target(config=config, limit_state=("SLV", 50, "II")).return_period) == 475
    with pytest.raises(RockmotionError, match="are for 475 years, and 2475 years were asked for"):
        rockmotion.target(config=config, limit_state=("SLC", 100, "IV"), ground="B")
    assert rockmotion.target(None, 975, config=config, ag_g=0.21, f0=2.4, tc_star_s=0.3).return_period == 975


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (("SLC", 100, "IV"), "3899 years. 2475 was used"),
        (("SLO", 50, "I"), "21 years. 30 was used"),
        (("SLV", 50, "II"), ""),
    ],
)
def test_a_return_period_that_was_limited_is_said_to_be(state, words):
    warnings = [text for text in rockmotion.target(limit_state=state, settings=OWN).warnings if "Annex A" in text]
    assert len(warnings) == bool(words) and words in "".join(warnings)


@pytest.mark.parametrize(
    ("years", "ag_g", "has_table", "words"),
    [
        (475, 0.016, True, "Your ag is 0.016, where"),
        (None, 0.016, True, "goes from"),
        (5000, 0.016, True, "goes from"),
        (None, 0.16, True, ""),
        (475, 0.016, False, "were not compared"),
    ],
)
def test_a_typed_ag_is_compared_with_the_table(tmp_path, years, ag_g, has_table, words):
    table, rows = tmp_path / "hazard.csv", list(hazard_rows())
    rows += [row | {"return_period": 30, "ag_g": row["ag_g"] / 3} for row in rows if row["return_period"] == 475]
    rows += [row | {"return_period": 2475, "ag_g": row["ag_g"] * 1.3} for row in rows if row["return_period"] == 975]
    if has_table:
        table.write_text("\n".join([",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]))
    settings = {"hazard.table": str(table), "hazard.download": False}
    found = rockmotion.target((11.25, 44.53), years, ag_g=ag_g, f0=2.46, tc_star_s=0.3, settings=settings)
    warnings = [text for text in found.warnings if "hazard table" in text]
    assert len(warnings) == bool(words) and words in "".join(warnings)


def test_a_scenarios_spectrum_has_no_return_period_and_no_rock_for_a_soft_site():
    keys = {"target": {"kind": "scenario", "model": "akkar2014", "vs30": 300}, "selection.code": "ec8-2024"}
    found = rockmotion.target(None, 475, settings=keys | {"scenario": {"magnitude": 6, "distance_km": 10}})
    assert found.return_period is None and any("which is not ground A" in text for text in found.warnings)


@pytest.mark.parametrize("typed", [{"f0": 2.4}, {"ag_g": 0.3}, {"settings": {"target.kind": "ntc"}}])
def test_typing_only_some_of_the_values_does_not_relabel_the_rest(tmp_path, typed):
    config = tmp_path / "mine.yaml"
    config.write_text("return_periods: [475]\ntarget: {ag_g: 0.16, f0: 2.4, tc_star_s: 0.3}")
    with pytest.raises(RockmotionError, match="give all the values at 975"):
        rockmotion.target(None, 975, config=config, **typed)


def test_the_range_of_serviceability_never_serves_a_return_period_of_the_ultimate_states():
    settings = OWN | {"selection.limit_state": "sld", "selection.structure_period_s": 0.4}
    assert rockmotion.target(None, 201, settings=settings).return_period == 201
    with pytest.raises(RockmotionError, match="332 years is a return period of the ultimate"):
        rockmotion.target(None, 332, settings=settings)


def test_a_fixed_base_period_is_not_taken_for_tis(tmp_path):
    config = tmp_path / "mine.yaml"
    config.write_text("selection: {structure_period_s: 0.4}")
    with pytest.raises(RockmotionError, match="Give Tis with --period"):
        rockmotion.target(config=config, isolated=True, settings=OWN)
    assert not Asked(OWN, structure_period_s=0.4, isolated=True).checklist.claims_compliance


@pytest.mark.parametrize("keys", [EUROCODE, TBEC])
def test_a_stiff_structure_is_checked_from_the_shortest_period_that_records_allow(keys):
    asked = Asked(keys, structure_period_s=0.08)
    assert asked.criteria.period_range_s[0] == 0.02 and "range_starts_late" in asked.remarks


@pytest.mark.parametrize("heading", ["Vs,eq", "Vseq", "Vs [m/s]", "Cat. sottosuolo"])
def test_a_list_is_not_put_on_rock_for_want_of_the_right_heading(tmp_path, heading):
    (tmp_path / "list.csv").write_text(f"id;lon;lat;{heading}\nP1;11.25;44.4;250\n")
    with pytest.raises(RockmotionError, match="looks like"):
        rockmotion.target("P1", settings=OWN | {"sites": tmp_path / "list.csv"})
    (tmp_path / "list.csv").write_text("id;lon;lat;litologia\nP1;11.25;44.4;argilla\n")
    assert "litologia" in "".join(rockmotion.target("P1", settings=OWN | {"sites": tmp_path / "list.csv"}).warnings)


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("ξesi = 15%", "damping of 15 %"),
        ("Smorzamento equivalente del sistema di isolamento: 15%", "damping of 15 %"),
        ("Fattore di comportamento pari a 3", "q = 3"),
        ("qND = 1.5", "q = 1.5"),
        ("Spettro di progetto ottenuto dallo spettro elastico", "a design spectrum"),
        ("Sisma Z", "vertical"),
        ("Spettro elastico SLD, lotto Q2, verticale di indagine S1", None),
    ],
)
def test_a_title_is_quoted_and_one_that_names_another_spectrum_warns(tmp_path, title, words):
    (tmp_path / "s.txt").write_text(f"{title}\nT [s]\tSe [g]\n0\t0.2\n0.2\t0.5\n0.5\t0.5\n2\t0.125\n", "utf-8")
    how_it_was_read, *others = rockmotion.target(spectrum=tmp_path / "s.txt").warnings
    assert title in how_it_was_read and len(others) == bool(words) and (words or "") in "".join(others)


@pytest.mark.parametrize("heading", ["Se*g", "Se [g*9.81]", "Se/S [g]"])
def test_a_heading_that_scales_the_ordinates_is_refused(tmp_path, heading):
    (tmp_path / "s.txt").write_text(f"T [s]\t{heading}\n0\t0.2\n0.2\t0.5\n0.5\t0.5\n2\t0.125\n")
    with pytest.raises(RockmotionError, match=r"multiplier|normalised"):
        rockmotion.target(spectrum=tmp_path / "s.txt")


def test_a_list_cannot_put_a_hazard_files_spectrum_on_another_ground(tmp_path):
    comment, *lines = uhs(("a", -71.0, -30.0, 0.2), ("b", -71.0, -30.5, 0.3)).splitlines()
    (tmp_path / "u.csv").write_text("\n".join([comment, *map("{},{}".format, lines, ("ground", "C", "B"))]))
    (tmp_path / "list.csv").write_text("id,lon,lat\npier,-71,-30\n")
    with pytest.raises(RockmotionError, match="this spectrum is for ground C"):
        rockmotion.target("pier", 475, spectrum=tmp_path / "u.csv", settings={"sites": tmp_path / "list.csv"})
