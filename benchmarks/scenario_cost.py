"""What closeness to a scenario costs `select` in misfit and in refusals, at sites across Italy."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import REFERENCE, hazard_table, print_table
from rockmotion.base.errors import NoSetError
from rockmotion.config.model import Config
from rockmotion.config.resolve import merged, resolve
from rockmotion.one_site.scenario_pull import ScenarioPull
from rockmotion.records.flatfile.screening import collector_for, screen_for
from rockmotion.records.sources import scan
from rockmotion.selection.library import Library
from rockmotion.selection.plan import Plan
from rockmotion.selection.planner import select_alternatives
from rockmotion.selection.record_set import notes_on_the_scenario
from rockmotion.selection.settings import SelectionSettings
from rockmotion.selection.sf3 import SITE_MARGIN
from rockmotion.selection.zoning import Zone
from rockmotion.sites.builder import SiteBuilder
from rockmotion.sites.italy.places import find_in_italy
from rockmotion.sites.location import WGS84
from rockmotion.sites.site import Site
from rockmotion.targets.scenario import ONE_SITE_WEIGHT

# A place, a return period, a magnitude and a distance in km. The scenarios are made up, but are of the usual sizes.
SITES = (
    ("Modena", 475, 5.3, 15),
    ("L'Aquila", 475, 5.9, 10),
    ("Reggio di Calabria", 975, 6.5, 10),
    ("Milano", 475, 5.1, 70),
    ("Firenze", 475, 5.0, 12),
    ("Bari", 475, 6.3, 90),
    ("Udine", 101, 5.3, 20),
    ("Catania", 2475, 6.7, 15),
    ("Roma", 475, 5.2, 22),
    ("Potenza", 975, 6.2, 15),
)
_STIFF = {"screening": {"min_vs30": 600}}
_PAIRS = {"selection": {"components": 2, "pair_factor": 2**0.5}, "archive": {"layout": "lombardia"}}
_MODEL = {"model": "akkar2014", "vs30": 500}
_CONDITIONAL = {"target": {"kind": "conditional", "period_s": 0.5, "sa_g": 0.25, **_MODEL}}
# Each has its keys, and how many of the sites it takes.
POOLS: dict[str, tuple[dict[str, Any], int]] = {
    "Rock": ({}, 10),
    "Stiff": (_STIFF, 10),
    "Ground B, pairs": (_PAIRS | {"target": {"ground": "B"}}, 6),
    "Ground B, a scenario's spectrum": ({"target": {"kind": "scenario", "epsilon": 1, **_MODEL}}, 3),
    "Ground B, conditional": (_CONDITIONAL | {"selection": {"set_size": 11, "per_sequence": 2}}, 3),
}
# Each has its pull, and its `scenario.windows`.
CHOICES = {
    "No weight": (ScenarioPull(0), "none"),
    "0.02 × gap (a run's)": (ScenarioPull(0.02), "none"),
    "0.1 × gap": (ScenarioPull(0.1), "none"),
    f"{ONE_SITE_WEIGHT} × gap² (`select`'s)": (ScenarioPull(ONE_SITE_WEIGHT, is_squared=True), "none"),
    "0.3 × gap²": (ScenarioPull(0.3, is_squared=True), "none"),
    "`windows: around`": (ScenarioPull(0.02), "around"),
}
HEADER = (
    *("Cost", "Refused", "Mean misfit (%)", "Typical scale factor, or 1 over it", "Mean abs(ΔM)", "Largest, mean"),
    *("Typical ratio of distances", "Sets with a record 1.5 off in M", "Sets warned of"),
)


def measure(scratch: Path) -> None:
    """Each search is made once, without the gentler second try by which `select` avoids a refusal."""
    sources = [str(REFERENCE / "data" / name) for name in ("records", "more_records")]
    common = {"output": str(scratch), "return_periods": [475], "records": {"sources": sources}}
    collected = collector_for(resolve(common, scratch), 1).collect(scan(sources, {}))
    for name, (keys, count) in POOLS.items():
        config = resolve(merged(common | {"selection": {"margin": SITE_MARGIN}}, keys), scratch)
        library = Library.of(screen_for(config, {}, {}).apply(collected), config)
        sites = list(_sites(config, count))
        rows = ([choice, *_figures(config, library, sites, *CHOICES[choice])] for choice in CHOICES)
        print_table(f"{name}: {len(library.members)} candidates, {count} sites", HEADER, rows)


def _sites(config: Config, count: int) -> Iterator[tuple[int, Site]]:
    for place, years, magnitude, distance_km in SITES[:count]:
        scenario = {"scenario": {"magnitude": magnitude, "distance_km": distance_km}}
        builder = SiteBuilder(resolve(merged(config.given, scenario), config.folder), hazard_table())
        yield years, builder.site(place, find_in_italy(place, None, WGS84), config.target, years)


def _figures(
    config: Config, library: Library, sites: Sequence[tuple[int, Site]], pull: ScenarioPull, windows: str
) -> list[object]:
    settings = replace(pull.applied_to(SelectionSettings.of(config)), scenario_windows=windows)
    plans: list[Plan] = []
    for years, site in sites:
        try:
            plans += select_alternatives(Zone.alone(years, site), library, settings, 1)
        except NoSetError:
            continue
    refused = len(sites) - len(plans)
    if not plans:
        return [refused, *["–"] * (len(HEADER) - 2)]
    misfits, log_factors, mean_gaps, largest_gaps, log_ratios, warned = np.array(list(map(_of_set, plans))).T
    return [
        refused,
        f"{100 * misfits.mean():.1f}",
        f"{np.exp(log_factors.mean()):.2f}",
        f"{mean_gaps.mean():.2f}",
        f"{largest_gaps.mean():.2f}",
        f"{np.exp(log_ratios.mean()):.1f}",
        (largest_gaps > 1.5).sum(),
        int(warned.sum()),
    ]


def _of_set(plan: Plan) -> tuple[float, ...]:
    (archive,) = plan.archives
    records, scenario = plan.members_of(archive.set_id), archive.site.scenario
    facts = [record.row.metadata for record in records]
    gaps = [abs(known.magnitude - scenario.magnitude) for known in facts]
    return (
        archive.scaling.mean_misfit,
        np.abs(np.log(archive.scaling.factors)).mean(),
        statistics.fmean(gaps),
        max(gaps),
        np.abs(np.log([known.distance_km / scenario.distance_km for known in facts])).mean(),
        bool(notes_on_the_scenario(archive.site, records)),
    )
