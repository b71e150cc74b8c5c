"""Selecting again on the page of `rockmotion app`, after a ban, beside the `select` command for the same request."""

import re
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import requests

from benchmarks.harness import REFERENCE, command_seconds, print_table, seconds

ROUNDS = 5
DATA = REFERENCE / "data"
FILES = ["--records", DATA / "records", "--records", DATA / "more_records"]
FILES += ["--set", f"hazard.table={DATA / 'hazard/spettri2008.csv'}"]
FORM = {"library": "given", "selection.code": "ntc18", "source": "code", "timing": "return_period"}
FORM |= {"place": "Bologna", "return_period": "475", "ntc.ground": "A"}
REQUESTS: dict[str, tuple[dict[str, str], list[str]]] = {
    "Bologna on rock": ({}, []),
    "On ground B, pairs": ({"ntc.ground": "B", "selection.components": "2"}, ["--ground", "B", "--pairs"]),
    "On rock, free scaling": ({"selection.scaling": "free"}, ["--scaling", "free"]),
}


def measure(scratch: Path) -> None:
    words = [sys.executable, "-m", "rockmotion", "app", "--no-browser", *map(str, FILES)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip() if server.stdout else ""
            header = ("Request", "The page (s)", "The command (s)", "Ratio")
            print_table(f"Selecting again: the median of {ROUNDS} bans", header, _rows(address, scratch))
        finally:
            server.terminate()


def _rows(address: str, scratch: Path) -> Iterator[tuple[str, ...]]:
    for name, (fields, options) in REQUESTS.items():
        page_s, command_s = [], []
        for recording in re.findall(r'data-recording="(.*?)"', _step(address, "set", FORM | fields))[:ROUNDS]:
            form = FORM | fields | {"screening.exclude.records": recording}
            page_s.append(seconds(lambda form=form: _step(address, "set", form)))
            ban = ["--set", f"screening.exclude.records=['{recording}']"]
            command = ["select", "Bologna", "--tr", 475, *options, *ban, *FILES, "-o", scratch / "set", "--overwrite"]
            command_s.append(command_seconds(*command))
        on_the_page_s, by_the_command_s = statistics.median(page_s), statistics.median(command_s)
        yield name, f"{on_the_page_s:.1f}", f"{by_the_command_s:.1f}", f"{on_the_page_s / by_the_command_s:.2f}"


def _step(address: str, step: str, form: dict[str, str]) -> str:
    """What the page shows for a step, once the server has worked it out and drawn it."""
    root, _, token = address.partition("?")
    job = requests.post(f"{root}steps/{step}?{token}", json=form, timeout=60).json()["id"]
    state: dict[str, Any] = {"progress": ""}
    while "progress" in state:
        state = requests.get(f"{root}jobs/{job}?{token}", timeout=60).json()
    if state.get("hasFailed"):
        sys.exit(state["html"])
    return str(state["html"])
