"""Runs the named parts, or all of them, and prints their tables as Markdown."""

import argparse
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    claims,
    demanding,
    esm_size,
    exact_speed,
    fit,
    growth,
    italy,
    largest_record,
    one_site,
    optimum,
    page_speed,
    scenario_cost,
    select_speed,
    speed,
)
from benchmarks.harness import REFERENCE
from rockmotion.base.parallel import available_cores

PARTS = {
    "fit": fit.measure,
    "unzoned": fit.measure_unzoned,
    "hazard": one_site.measure,
    "optimum": optimum.measure,
    "claims": claims.measure,
    "demanding": demanding.measure,
    "scenario": scenario_cost.measure,
    "speed": speed.measure,
    "select": select_speed.measure,
    "page": page_speed.measure,
    "exact": exact_speed.measure,
    "esm": esm_size.measure,
    "record": largest_record.measure,
    "growth": growth.measure,
    "italy": italy.measure,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}")
    if not (REFERENCE / "data").is_dir():
        sys.exit(f"The benchmarks need the reference data in {REFERENCE}: see docs/development.md.")
    print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}")
    Path("results").mkdir(exist_ok=True)
    for name in names:
        with tempfile.TemporaryDirectory(dir="results", prefix="bench-") as scratch:
            PARTS[name](Path(scratch).absolute())
