"""The config of one request: the keys that were typed, on top of those of a config file or of a run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rockmotion.base.errors import RockmotionError
from rockmotion.codes.registry import CODES
from rockmotion.config.load import nested_keys
from rockmotion.config.model import Config
from rockmotion.config.resolve import absolute_value, merged, resolve
from rockmotion.config.sites import KEYS_FOR_ONE_SITE_CLASS
from rockmotion.one_site.request import (
    SECTIONS_OF_A_SELECTION,
    Request,
)
from rockmotion.sites.conditional_file import kind_of_file

if TYPE_CHECKING:
    from rockmotion.one_site.regional_library import RegionalRun

_KEYS_OF_A_FILE = ("file", "column", "units", "quantity")
_STAND_IN_YEARS = 475  # A config must have a return period, even where its target spectrum has none.


def config_of(request: Request, base: dict[str, Any], run: "RegionalRun | None") -> tuple[Config, dict[str, Any]]:
    """The config, and the keys that the user gave or implied. Records come from ESM unless a source is named."""
    here = Path.cwd()
    # The paths in a run's config start from the run's folder, and those that were typed from this one.
    typed = nested_keys({key: absolute_value(key, value, here) for key, value in request.keys.items()})
    base = run.keys_under(typed) if run else base
    kind_of_the_list = _word(base, "target.kind") or "ntc"
    if run and request.has_own_settings:
        base = {name: section for name, section in base.items() if name not in SECTIONS_OF_A_SELECTION}
    _refuse_factors_of_another_ground(base, typed)
    if value_at(typed, "target.ordinates") and isinstance(base.get("target"), dict):
        # These describe the config's own spectrum, and not the one that takes its place.
        base["target"] = {key: value for key, value in base["target"].items() if key not in _KEYS_OF_A_FILE}
    _refuse_the_fixed_base_period(base, typed)
    let_typed_windows_act(base, typed)
    given = merged(base, typed)
    if state := request.limit_state:
        if _word(typed, "selection.limit_state") not in ("", state.name.lower()):
            raise RockmotionError(
                f"selection.limit_state is not {state.name}, which was asked for. Leave that key out."
            )
        given = merged(given, {"selection": {"limit_state": state.name}})
    given = merged(given, nested_keys(_implied_keys(given, typed)))
    is_other_kind = (_word(given, "target.kind") or "ntc") != kind_of_the_list
    if is_other_kind and "sites" not in typed:  # The columns of a list belong to its own kind of target spectrum.
        sites = given.pop("sites", None)
        if sites and request.place and not (value_at(typed, "target.ground") or value_at(typed, "target.vs30")):
            raise RockmotionError(f"{sites}: is not read for another kind of target. Give the site's --ground.")
    names_return_periods = "return_periods" in given
    given.setdefault("return_periods", [round(request.return_period or _STAND_IN_YEARS)])
    if run:  # The run's output is then passed over, if it lies among the records.
        given["output"] = str(run.output.root.absolute())
    config = resolve(given, run.config.folder if run else here, str(request.config_file or ""))
    _refuse_idle_keys(config, typed)
    stated = {key: value for key, value in config.given.items() if names_return_periods or key != "return_periods"}
    selection = config.selection
    pair_factor = CODES[selection.code].pair_factor_for_one_site(selection.pair_measure)
    if selection.components == 2 and pair_factor and not config.states("selection.pair_factor"):
        config = resolve(merged(given, {"selection": {"pair_factor": pair_factor}}), config.folder)
    return config, stated


def _implied_keys(given: dict[str, Any], typed: dict[str, Any]) -> dict[str, Any]:
    """The keys that follow from those that were typed."""
    implied: dict[str, Any] = {}
    kind, code = _word(given, "target.kind"), CODES.get(_word(typed, "selection.code"))
    if value_at(typed, "target.ordinates") and not value_at(typed, "target.kind"):
        implied["target.kind"] = "spectrum"
    elif (file := value_at(typed, "target.file")) and not value_at(typed, "target.kind") and kind != "conditional":
        implied["target.kind"] = kind_of_file(Path(str(file)))
    elif not kind and code and code.spectrum:
        has_its_keys = any(value_at(given, f"target.{key.name}") for key in code.spectrum_keys)
        if has_its_keys or not code.is_spectrum_optional:
            implied["target.kind"] = code.spectrum.kind
    if kind == "conditional" and value_at(given, "target.period_s") in (None, []):
        implied["target.period_s"] = value_at(given, "selection.structure_period_s")
    if _word(given, "selection.components") == "2" and not value_at(typed, "archive.layout"):
        implied["archive.layout"] = "lombardia"  # It is the only layout that can hold pairs.
    records = given.get("records") or {}
    if isinstance(records, dict) and not records.get("sources") and value_at(records, "esm.download") is None:
        implied["records.esm.download"] = True
    return implied


def _refuse_idle_keys(config: Config, typed: dict[str, Any]) -> None:
    """A key that was typed and would change nothing is a slip. A config may hold it at its default."""
    selection, scenario = config.selection, config.scenario
    for key, is_idle, cure in (
        ("pair_measure", selection.components == 1, "is for pairs. Set selection.components to 2"),
        ("pair_factor", selection.components == 1, "is for pairs. Set selection.components to 2"),
        ("max_sigma_error", selection.code != "conditional", "is for a conditional spectrum. Set target.kind"),
        (
            "scenario_weight",
            selection.scenario_weight and not (scenario.magnitude or scenario.file),
            "needs a scenario. Give scenario.magnitude and distance_km",
        ),
    ):
        if is_idle and value_at(typed, f"selection.{key}"):
            raise RockmotionError(f"selection.{key} {cure}, or leave it out.")


def let_typed_windows_act(base: dict[str, Any], typed: dict[str, Any]) -> None:
    """A config's `screening.windows` would otherwise take the place of the magnitudes or distances that were typed."""
    overruled = [key for key in ("magnitude", "distance_km") if value_at(typed, f"screening.{key}")]
    if overruled and isinstance(windows := value_at(base, "screening.windows"), list):
        emptied = dict.fromkeys(overruled)
        windows = [window | emptied if isinstance(window, dict) else window for window in windows]
        base["screening"] = base["screening"] | {"windows": windows}


def _refuse_the_fixed_base_period(base: dict[str, Any], typed: dict[str, Any]) -> None:
    becomes_isolated = _word(typed, "selection.isolated") == "true" and _word(base, "selection.isolated") != "true"
    if (
        becomes_isolated
        and value_at(base, "selection.structure_period_s")
        and not value_at(typed, "selection.structure_period_s")
    ):
        raise RockmotionError("The config's period is that of a structure with no isolation. Give Tis with --period.")


def _refuse_factors_of_another_ground(base: dict[str, Any], typed: dict[str, Any]) -> None:
    before, now = _word(base, "target.ground").upper(), _word(typed, "target.ground").upper()
    if before and now and before != now:
        for key in KEYS_FOR_ONE_SITE_CLASS:
            if base["target"].get(key) and key not in typed["target"]:
                raise RockmotionError(f"target.{key} is for ground {before}. Set it for ground {now}, or to null.")


def _word(settings: Any, key: str) -> str:
    return str(value_at(settings, key) or "").strip().lower()


def value_at(settings: Any, key: str) -> Any:
    for part in key.split("."):
        settings = settings.get(part) if isinstance(settings, dict) else None
    return settings
