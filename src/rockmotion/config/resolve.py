"""From the keys that the user gave to the settings that everything works from. This reads and changes nothing."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from rockmotion.base.errors import RockmotionError, SettingError
from rockmotion.base.notes import Note
from rockmotion.codes.criteria import POSSIBLE_RANGE_S, SRSS_FACTOR, USUAL_RANGE_S, USUAL_SCALE_FACTORS
from rockmotion.codes.ntc import LONGEST_YEARS, SHORTEST_YEARS
from rockmotion.codes.registry import CODES, class_of_vs30, default_code, site_classes
from rockmotion.config.fields import Section
from rockmotion.config.messages import explain
from rockmotion.config.model import Config, ConfigFile
from rockmotion.config.records import SAMPLE_RECORDS
from rockmotion.config.sites import TargetSettings

_PATH_KEYS = (
    *("sites", "region.polygon", "hazard.table", "target.file", "scenario.file", "selection.kept_file"),
    *("records.sources", "records.flatfiles", "records.stations", "records.esm.cache", "records.esm.token_file"),
    *("screening.exclude.records", "screening.exclude.stations", "screening.exclude.events"),
)
_Section = TypeVar("_Section", bound=Section)


def resolve(given: Mapping[str, Any], folder: Path, source: str = "") -> Config:
    """Check the keys, fill in the defaults that depend on other keys, and take relative paths from `folder`.

    A message about a wrong key starts with `source`, which is the file that the keys came from.
    """
    try:
        stated = ConfigFile.model_validate(given)
        stated_keys = stated.model_dump(mode="json", exclude_unset=True)
        portable = ConfigFile.model_validate(merged(dependent_defaults(stated), stated_keys))
        problem = next(_contradictions(portable), None)
    except ValidationError as error:
        raise RockmotionError(f"{source}: {explain(error)}" if source else explain(error)) from None
    if problem:
        message = f"{source}: {problem}" if source else str(problem)
        if isinstance(problem, SettingError):
            raise SettingError(message, problem.key, problem.note)
        raise RockmotionError(message)
    absolute = _with_absolute_paths(portable, folder).model_copy(update={"output": str(folder / portable.paths.root)})
    return Config.model_construct(**dict(absolute), given=stated_keys, portable=portable, folder=folder)


def resolve_listed_target(given: Mapping[str, Any], config: Config) -> TargetSettings:
    """The `target` keys of one site in a list, resolved as the config's own are."""
    try:
        stated = TargetSettings.model_validate(given)
    except ValidationError as error:
        raise RockmotionError(explain(error, ("target",))) from None
    target: TargetSettings = stated.model_copy(update={"ground": _ground(stated, config.selection.code)})
    if problem := _unknown_ground(target, config.selection.code) or (target.missing and f"{target.missing}."):
        raise RockmotionError(problem)
    return _with_absolute_paths(target, config.folder, "target.")


def merged(settings: Mapping[str, Any], on_top: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of both, section by section."""
    result = dict(settings)
    for key, value in on_top.items():
        is_section = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if is_section else value
    return result


def dependent_defaults(stated: ConfigFile) -> dict[str, dict[str, Any]]:
    """By section, the defaults that depend on other keys. Every other key has the default of its field."""
    target, selection = stated.target, stated.selection

    def chosen(key: str, default: Any) -> Any:
        return getattr(selection, key) if key in selection.model_fields_set else default

    code = CODES[chosen("code", default_code(target.kind).name)]
    of_selection: dict[str, Any] = {
        "code": default_code(target.kind).name,
        "set_size": code.set_size,
        "components": code.components,
        "period_range_s": code.default_range_s(selection.structure, target.kind) or USUAL_RANGE_S,
        "per_sequence": code.per_earthquake or 1,
        "scale_factor": code.scale_factor or USUAL_SCALE_FACTORS,
        "mean_pga": code.mean_pga,
        "member_band": code.member_band,
    }
    if selection.method == "exact":
        of_selection["scaling"] = "free"
    if chosen("components", code.components) == 2:
        of_selection["pair_measure"] = target.pair_measure or code.pair_measure
        is_srss = chosen("pair_measure", of_selection["pair_measure"]) == "srss"
        of_selection["pair_factor"] = code.pair_factor or (SRSS_FACTOR if is_srss else 1.0)

    # Unless the user states a site test, the stations follow the site's class. In a list, each site has its own.
    classes, of_screening = site_classes(target.kind, code.name), {}
    site_class = classes.get(_ground(target, code.name))
    if not {"ground", "min_vs30"} & stated.screening.model_fields_set:
        if stated.sites or target.kind == "uhs":
            of_screening["ground"], of_selection["match_ground"] = list("ABCDE"), True
        elif site_class and not site_class.is_rock:
            of_screening["ground"] = list(site_class.station_classes)
    return {
        "target": {"ground": _default_ground(target, code.name)},
        "screening": of_screening,
        "selection": of_selection,
        "archive": {"layout": "lombardia"} if code.components == 2 else {},
    }


def _ground(target: TargetSettings, code: str) -> str:
    return str(target.ground) if "ground" in target.model_fields_set else _default_ground(target, code)


def _default_ground(target: TargetSettings, code: str) -> str:
    classes = site_classes(target.kind, code)
    return class_of_vs30(target.vs30, classes) if target.vs30 else next(iter(classes))


def _unknown_ground(target: TargetSettings, code: str) -> str | None:
    classes = site_classes(target.kind, code)
    if target.ground in classes:
        return None
    return (
        f"target.ground is '{target.ground}', and {target.kind} has no such class. Choose among {', '.join(classes)}."
    )


def _contradictions(config: ConfigFile) -> Iterator[str | SettingError]:
    """A sentence for each set of keys that cannot hold together, or an error if a field of a form can cause it."""
    target, selection = config.target, config.selection
    if unknown := _unknown_ground(target, selection.code):
        yield unknown
    yield from _selection_contradictions(config)
    if config.sites and config.region:
        yield "give either region or sites, not both."
    for years in config.return_periods:
        if target.reads_the_table and not config.sites and not SHORTEST_YEARS <= years <= LONGEST_YEARS:
            yield SettingError(
                f"return_periods is '{years}': the decree gives hazard only from {SHORTEST_YEARS} to "
                f"{LONGEST_YEARS} years. Choose a return period in that range.",
                "return_period",
                Note("years_out_of_range", {"least": SHORTEST_YEARS, "most": LONGEST_YEARS}),
            )
    if target.component == "vertical" and (selection.components == 2 or config.archive.vertical):
        yield SettingError(
            "a vertical target spectrum takes single verticals. Leave selection.components and archive.vertical out.",
            "target.component",
            Note("verticals_are_single"),
        )
    if selection.components == 2 and config.archive.layout != "lombardia":
        yield SettingError(
            f"the {config.archive.layout} layout cannot hold pairs. "
            "Set archive.layout to lombardia, or selection.components to 1.",
            "archive.layout",
            Note("layout_holds_no_pairs"),
        )
    for years, source in config.zoning.reuse.items():
        if not {years, source} <= set(config.return_periods) or source in config.zoning.reuse:
            yield f"zoning.reuse {years}: {source} needs both in return_periods, and {source} not reused itself."
    for window in config.screening.windows:
        if window.return_period not in (None, *config.return_periods):
            yield f"screening.windows names {window.return_period}, which return_periods lacks."
    if re.search(r"[{}\n]", str(config.paths.root)):
        yield "output holds a brace, which Snakemake takes for a wildcard. Choose another folder."
    if target.missing and not config.sites:
        yield f"target: {target.missing}."


def _selection_contradictions(config: ConfigFile) -> Iterator[str | SettingError]:
    selection = config.selection
    if selection.components == 1 and selection.pair_measure != "srss":
        yield f"selection: pair_measure {selection.pair_measure} is for pairs. Set components to 2, or leave it out."
    code, (shortest_s, longest_s) = CODES[selection.code], selection.period_range_s
    if selection.isolated and not code.rules_on_isolation:
        yield (
            f"selection: isolated is for NTC. Under {code.title}, leave it out, "
            "and give the period range as period_range_s."
        )
    if selection.isolated and selection.structure_period_s is None:
        yield SettingError(
            "selection: isolated needs the isolated structure's period Tis. Give it as structure_period_s (--period).",
            "selection.structure_period_s",
            Note("isolated_needs_a_period"),
        )
    if shortest_s < POSSIBLE_RANGE_S[0] or longest_s > POSSIBLE_RANGE_S[1]:
        is_from_t1 = selection.period_range_s == code.default_range_s(selection.structure, config.target.kind)
        key, verb = ("structure_period_s", "gives") if is_from_t1 else ("period_range_s", "is")
        yield SettingError(
            f"selection: {key} {verb} {shortest_s:g} to {longest_s:g} s. "
            "The period range must lie within 0.02 to 10 s.",
            f"selection.{key}",
            Note("impossible_range", {"shortest": shortest_s, "longest": longest_s}),
        )
    if selection.scale_factor[0] < 0.001 or selection.scale_factor[1] > 1000:
        yield SettingError(
            "selection: scale_factor must lie within 0.001 to 1000.",
            "selection.scale_factor",
            Note("impossible_scale_factors"),
        )
    if selection.scaling == "none" and not selection.scale_factor[0] <= 1 <= selection.scale_factor[1]:
        yield SettingError(
            "selection: scaling is none, so scale_factor must include 1.",
            "selection.scale_factor",
            Note("unscaled_needs_one"),
        )
    if selection.margin > 0.05:
        yield "selection: margin is a fraction, at most 0.05: write 0.005 for half a point."
    if selection.code == "conditional" and (selection.scaling, selection.method) != ("anchored", "refined"):
        yield "selection: a conditional spectrum has its own scaling and search. Leave scaling and method out."


def names_a_path(key: str, value: Any) -> bool:
    """Whether this value of a dotted key has a file or a folder read."""
    is_a_list_of_names = ".exclude." in key and isinstance(value, list | tuple)
    return key in _PATH_KEYS and not is_a_list_of_names


def absolute_value(key: str, value: Any, folder: Path) -> Any:
    """The value of a dotted key, with any path in it taken from `folder`."""
    if not names_a_path(key, value):
        return value
    if isinstance(value, list | tuple):
        return [absolute_value(key, item, folder) for item in value]
    is_path = isinstance(value, str | os.PathLike) and str(value).strip() not in ("", SAMPLE_RECORDS)
    return str(folder / Path(value).expanduser()) if is_path else value


def _with_absolute_paths(section: _Section, folder: Path, prefix: str = "") -> _Section:
    changes = {}
    for name, value in section:
        if isinstance(value, Section):
            changes[name] = _with_absolute_paths(value, folder, f"{prefix}{name}.")
        elif prefix + name in _PATH_KEYS:
            changes[name] = absolute_value(prefix + name, value, folder)
    return section.model_copy(update=changes)
