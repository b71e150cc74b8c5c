"""Demanding requests, each of which should end with a set or with the proof that there is none.

A set is checked from its written files by the oscillator and the spectrum of `claims`, which share no code with
rockmotion. The plain program is the yardstick for the misfit under a cap on single records, and checks the proofs.
"""

import json
import math
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rockmotion
from benchmarks import plain_program
from benchmarks.claims import Case, Floats, ntc_m_s2, spectrum_m_s2
from benchmarks.harness import REFERENCE, print_table
from rockmotion.base.errors import NoSetError
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.records.motion.periods import periods_within
from rockmotion.selection.acquisition import FlatfileBuilder
from rockmotion.selection.library import Library

LONG_RUN_NODES = 500  # The plain program is bounded by nodes, so that a busy machine does not weaken it.
CHECKED_PERIODS = 300
RANGE_S = (0.15, 2.0)
DATA = {
    "records.sources": [str(REFERENCE / "data/records"), str(REFERENCE / "data/more_records")],
    "hazard.table": str(REFERENCE / "data/hazard/spettri2008.csv"),
    "hazard.download": False,
}


class Site(NamedTuple):
    town: str
    years: int
    ground: str
    components: int = 1


SITES = (
    Site("Milano", 475, "A"),
    Site("Firenze", 101, "A"),
    Site("Bologna", 475, "A"),
    Site("Napoli", 975, "A"),
    Site("L'Aquila", 475, "A"),
    Site("Messina", 2475, "A"),
    Site("Roma", 475, "A", 2),
    Site("Udine", 975, "A", 2),
    Site("Perugia", 475, "B"),
    Site("Catania", 2475, "B", 2),
    Site("Modena", 475, "C", 2),
    Site("Cosenza", 975, "C"),
    Site("Torino", 201, "E"),
)
DEMANDS: dict[str, dict[str, Any]] = {
    "factors 0.67–1.5": {"scale_factor": [0.67, 1.5]},
    "factors 0.5–2, mean PGA 1–1.1": {"scale_factor": [0.5, 2], "mean_pga": [1, 1.1]},
    "factors 0.5–2, records to 1.9": {"scaling": "free", "scale_factor": [0.5, 2], "member_band": [0, 1.9]},
    "records to 1.6": {"scaling": "free", "member_band": [0, 1.6]},
    "records 0.4–1.8": {"scaling": "free", "member_band": [0.4, 1.8]},
    "records to 1.3": {"member_band": [0, 1.3]},
    "unscaled": {"scaling": "none"},
    "one factor, 0.5–2": {"scaling": "common", "scale_factor": [0.5, 2]},
}


class Ending(NamedTuple):
    """How one request ended."""

    outcome: str
    """`set`, `proof` or `undecided`."""
    processor_s: float
    remark: str
    faults: str = ""
    mean_misfit: float | None = None
    plain: plain_program.Outcome | None = None


def measure(scratch: Path) -> None:
    endings: list[Ending] = []

    def rows() -> Iterator[tuple[str, ...]]:
        for site in SITES:
            pool = _pool(site, scratch / "library")
            for name, demand in DEMANDS.items():
                endings.append(ending := _ending(site, demand, pool, scratch / "set"))
                request = f"{site.town}, {site.years}, {site.ground}{', pairs' if site.components == 2 else ''}"
                misfits = (_percent(ending.mean_misfit), _percent(ending.plain.mean_misfit if ending.plain else None))
                yield request, name, ending.outcome, *misfits, f"{ending.processor_s:.0f}", ending.remark, ending.faults

    header = ("Site", "Demand", "Ends with", "Misfit (%)", "Plain program's", "Processor seconds", "Remark", "Faults")
    print_table("Demanding requests", header, rows())
    print_table("In all", ("", ""), _totals(endings))


def _totals(endings: list[Ending]) -> Iterator[tuple[str, object]]:
    for outcome in ("set", "proof", "undecided"):
        yield outcome, sum(ending.outcome == outcome for ending in endings)
    yield "with a fault", sum(bool(ending.faults) for ending in endings)
    compared = [(e.mean_misfit, e.plain) for e in endings if e.mean_misfit and e.plain and e.plain.mean_misfit]
    gaps = [misfit - plain.mean_misfit for misfit, plain in compared]
    yield f"sets with a cap, beside {LONG_RUN_NODES} nodes of the plain program", len(compared)
    yield "of which it reached its optimum", sum(plain.is_finished for _, plain in compared)
    yield "their mean misfit (%)", _percent(statistics.mean(misfit for misfit, _ in compared))
    yield "the plain program's (%)", _percent(statistics.mean(plain.mean_misfit for _, plain in compared))
    yield "its sets that break the tolerance between its own periods", sum(not plain.holds for _, plain in compared)
    yield "gaps over 0.5 point, and the largest", f"{sum(gap > 0.005 for gap in gaps)}, {_percent(max(gaps))}"


def _keys(site: Site) -> dict[str, Any]:
    return DATA | {"target.ground": site.ground, "selection.components": site.components}


def _target_m_s2(site: Site, hazard: dict[str, Any], periods_s: Floats) -> Floats:
    case = Case(site.town, "", 0, "", site.ground, 0)
    return math.sqrt(site.components) * ntc_m_s2(case, hazard, periods_s)


def _pool(site: Site, cache: Path) -> tuple[Floats, list[Any]]:
    """For the plain program: the screened records over the target spectrum, and their sequences and stations."""
    asked = resolve_request(Request(site.town, site.years, _keys(site)))
    builder = FlatfileBuilder(asked.config, cache)
    library = Library.of(builder.build(), asked.config, builder.store)
    target_m_s2 = _target_m_s2(site, asked.site.target.parameters(), periods_within(RANGE_S))
    return library.in_range_m_s2 / target_m_s2, [library.sequences, library.stations]


def _ending(site: Site, demand: dict[str, Any], pool: tuple[Floats, list[Any]], folder: Path) -> Ending:
    settings = _keys(site) | {f"selection.{key}": value for key, value in demand.items()}
    limits = demand.get("scale_factor", (0.25, 5)), demand.get("member_band", (0, math.inf))
    started = time.process_time()
    try:
        chosen = rockmotion.select(site.town, site.years, settings=settings)
    except NoSetError as error:
        taken_s = time.process_time() - started
        remedies = "; or ".join(json.dumps(remedy.settings) for remedy in error.remedies) or "no remedy"
        if not error.is_proved:
            return Ending("undecided", taken_s, "")
        faults = ""
        if demand.get("scaling") != "common" and "mean_pga" not in demand:  # The plain program has neither.
            factors = (1, 1) if demand.get("scaling") == "none" else limits[0]
            found = plain_program.solve(*pool, factors, limits[1], LONG_RUN_NODES, every=1, is_any_set_enough=True)
            faults = "" if found.mean_misfit is None else "the plain program has a set at the stored periods"
        return Ending("proof", taken_s, remedies, faults)
    taken_s = time.process_time() - started
    chosen.write(folder, "lombardia", overwrite=True)
    mean_misfit, faults = _checked(site, demand, folder)
    for file in folder.iterdir():
        file.unlink()
    plain = plain_program.solve(*pool, *limits, LONG_RUN_NODES) if "member_band" in demand else None
    remark = chosen.rules["scaling"]
    if plain:
        remark += f"; plain: {plain.processor_s:.0f} s, {'optimum' if plain.is_finished else 'stopped'}"
        remark += "" if plain.holds else ", outside the tolerance"
    return Ending("set", taken_s, remark, faults, mean_misfit, plain)


def _checked(site: Site, demand: dict[str, Any], folder: Path) -> tuple[float, str]:
    """The mean misfit of the set in a folder, and each limit that its files break."""
    said = json.loads((folder / "selection.json").read_bytes())
    members, periods_s = said["members"], np.append(np.geomspace(*RANGE_S, CHECKED_PERIODS), 0)
    spectra = [
        np.linalg.norm([spectrum_m_s2(np.loadtxt(folder / name), periods_s) for name in member["files"]], axis=0)
        for member in members
    ]
    ratios = np.array(spectra) / _target_m_s2(site, said["target"], periods_s)
    mean, factors = ratios[:, :-1].mean(axis=0), np.array([member["factor"] for member in members])
    shared = {"none": (1, 1), "common": (factors[0], factors[0])}
    checks = {
        "mean": (mean, (0.9, 1.3)),
        "records": (ratios[:, :-1], demand.get("member_band")),
        "mean PGA": (ratios[:, -1].mean(), demand.get("mean_pga")),
        "factors": (factors, demand.get("scale_factor", (0.25, 5))),
        "scaling": (factors, shared.get(demand.get("scaling", ""))),
        "components": ([len(member["files"]) for member in members], (site.components, site.components)),
        "sequences": (len({member["sequence_id"] for member in members}), (7, 7)),
        "stations": (len({member["station"] for member in members}), (7, 7)),
    }
    faults = [
        f"{name} {np.min(found):.4f} to {np.max(found):.4f}"
        for name, (found, limits) in checks.items()
        if limits and not limits[0] <= np.min(found) <= np.max(found) <= limits[1]
    ]
    return float(np.abs(mean - 1).mean()), "; ".join(faults)


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.2f}"
