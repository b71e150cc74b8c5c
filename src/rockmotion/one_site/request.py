"""What is asked of `select` or `target`, by the command line, a program or the page."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rockmotion.base import arguments
from rockmotion.base.errors import RockmotionError
from rockmotion.codes.ntc import LimitState
from rockmotion.config.load import single_keys
from rockmotion.sites.location import WGS84, Place

_KEY_OF_OPTION = {
    "code": "selection.code",
    "ground": "target.ground",
    "topography": "target.topography",
    "ag_g": "target.ag_g",
    "f0": "target.f0",
    "tc_star_s": "target.tc_star_s",
    "spectrum": "target.file",
    "structure_period_s": "selection.structure_period_s",
    "isolated": "selection.isolated",
    "records": "records.sources",
    "layout": "archive.layout",
    "components": "selection.components",
    "scaling": "selection.scaling",
    "set_size": "selection.set_size",
}
ONLY_FOR_RUNS = ("region", "zoning", "report", "publish")
SECTIONS_OF_A_SELECTION = ("target", "scenario", "screening", "selection", "archive")


@dataclass(frozen=True)
class Request:
    """The arguments of one call, from the command line or from a program."""

    place: Place = ""
    return_period: float | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)
    """Dotted config keys, which go on top of those of `config_file` or of the run."""
    config_file: Path | None = None
    run_output: Path | None = None
    province: str | None = None
    datum: str = WGS84
    limit_state: LimitState | None = None
    exports: tuple[str, ...] = ()
    """Those that a `request.yaml` asks for."""
    has_own_settings: bool = False
    """Whether `keys` take the place of all that the run has in `SECTIONS_OF_A_SELECTION`, and do not go on top."""


def keys_of(options: Mapping[str, Any], settings: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The dotted keys that the short options stand for, with the other `settings`."""
    keys = {key: options[name] for name, key in _KEY_OF_OPTION.items() if options.get(name) is not None}
    for key, value in single_keys(settings):
        if key in keys and str(keys[key]) != str(value):
            raise RockmotionError(f"{key} is given twice, as {keys[key]} and as {value}. Keep one.")
        keys[key] = value
    return keys


def place_argument(place: object) -> Place:
    """What a program gave for a place: text, the number of a node, or coordinates."""
    if place is None or isinstance(place, str | numbers.Integral):
        return "" if place is None else str(place)
    # GeoJSON's coordinates may have a height as a third number.
    lon, lat = arguments.items("place", place, 2, "a name, an ID, or (lon, lat) in degrees", most=3)
    return round(arguments.number("The longitude", lon), 6), round(arguments.number("The latitude", lat), 6)


def limit_state_argument(limit_state: object) -> LimitState:
    wanted = 'its name, the nominal life in years and the use class, as in ("SLV", 50, "II")'
    name, life_years, use_class = arguments.items("limit_state", limit_state, 3, wanted)
    life_years = arguments.number("The nominal life", life_years)
    return LimitState.of(arguments.text("The limit state", name), life_years, str(use_class))


def sets_the_level(key: str) -> bool:
    """Whether this dotted key gives the height of a target spectrum, as the hazard at a return period would."""
    section, _, name = key.partition(".")
    return section == "target" and (name.endswith("_g") or name in ("f0", "tc_star_s", "file", "ordinates"))
