"""From a request to its config and its site, and to the `request.yaml` that repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rockmotion.base.errors import RockmotionError, SettingError, listing
from rockmotion.base.files import cache_folder
from rockmotion.base.notes import Note
from rockmotion.codes.building_code import is_within
from rockmotion.codes.ntc import LimitState, NtcSpectrum, check_limit_state
from rockmotion.codes.registry import CODES, notes_on_site_class
from rockmotion.config.load import nested_keys, read_settings, single_keys
from rockmotion.config.model import Config
from rockmotion.config.resolve import absolute_value, merged, names_a_path, resolve
from rockmotion.config.sites import TargetSettings
from rockmotion.one_site.request import (
    ONLY_FOR_RUNS,
    Request,
    limit_state_argument,
    sets_the_level,
)
from rockmotion.one_site.request_config import config_of, value_at
from rockmotion.one_site.request_file import MOST_SPECTRUM_BYTES, Asked, RequestFile, SpectrumFile
from rockmotion.one_site.site_lookup import find_site
from rockmotion.sites.builder import SiteBuilder
from rockmotion.sites.italy.annex_a import compared_with_the_table
from rockmotion.sites.italy.hazard_table import is_annex_b
from rockmotion.sites.location import WGS84, SiteError
from rockmotion.sites.site import Site
from rockmotion.targets.tabulated import matching_years
from rockmotion.targets.target import Target

if TYPE_CHECKING:
    from rockmotion.one_site.regional_library import RegionalRun


@dataclass(frozen=True)
class ResolvedRequest:
    config: Config
    site: Site
    return_period: float | None
    """None for a target spectrum that has none."""
    hazard_origin: str
    """As in a `RecordSet`."""
    notes: tuple[Note, ...]
    run: "RegionalRun | None"
    limit_state: LimitState | None
    file: RequestFile

    @property
    def notes_on_the_target(self) -> list[Note]:
        """All that can be said before any record is chosen."""
        return [*self.site.notes, *self.notes, *notes_on_site_class(self.site.target, self.config.selection.code)]


def resolve_request(request: Request) -> ResolvedRequest:
    request, base = _with_its_file(request)
    years, run = request.return_period, _open_run(request)
    if years is not None and not 1 <= years <= 1_000_000:
        raise SettingError(
            f"The return period is {years:g}. Give it in years, such as 475.",
            "return_period",
            Note("years_out_of_range", {"least": 1, "most": 1_000_000}),
        )
    config, stated = config_of(request, base, run)
    names_return_periods = "return_periods" in stated
    # A run's own keys stay with the run, which decides anew which of them give way to those that were typed.
    file = _as_a_file(request, config, _as_checked(request.keys, config) if run else stated)
    is_fixed = not config.target.follows_return_period
    notes = list(request.limit_state.notes) if request.limit_state else []
    is_scenario = config.target.kind == "scenario"
    # For a scenario's spectrum, a return period only chooses the earthquake in a file.
    if years and is_fixed and not config.sites and not (is_scenario and config.scenario.file):
        if names_return_periods:
            _refuse_another_return_period(request, config, years)
        notes.append(Note("return_period_unused", {"years": round(years, 1)}))
    # The return period of a run is that of its own target spectrum, and says nothing about another.
    is_of_another_target = run is not None and is_fixed and config.target != run.config.target
    if years is None and names_return_periods and len(config.return_periods) == 1 and not is_of_another_target:
        years = config.return_periods[0]
    if years and not request.limit_state:
        check_limit_state(config.selection.limit_state, [years])

    stand_in = run.stand_in_for_table(config) if run else None
    builder = SiteBuilder(config, stand_in.grid if stand_in else None)
    try:
        site_id, location, settings = find_site(request.place, request.province, request.datum, config, builder)
        _check_listed_site(request, config, site_id, settings, years)
        site = builder.site(site_id, location, settings, years)
    except SiteError:
        if stand_in:
            raise RockmotionError(
                "The run kept no hazard for this place. The run's hazard table is not at "
                f"{config.hazard.table}: give it with --set hazard.table=FILE."
            ) from None
        raise
    origin, years = "user", None if is_scenario else years
    if settings.reads_the_table:
        origin = "decree" if (stand_in.is_decree if stand_in else is_annex_b(builder.table)) else "operator"
    elif isinstance(site.target, NtcSpectrum) and location.position:
        notes += compared_with_the_table(site.target, location, years, builder.grid_at_hand)
    config = _with_range_inside(config, site.target)
    return ResolvedRequest(config, site, years, origin, tuple(notes), run, request.limit_state, file)


def _refuse_another_return_period(request: Request, config: Config, years: float) -> None:
    """A config's own values are those of its return period, and asking for another would only relabel them."""
    typed = nested_keys(request.keys).get("target") or {}
    given = {key for key, value in config.given.get("target", {}).items() if value}
    of_the_level = {key for key in given if sets_the_level(f"target.{key}")}
    if of_the_level <= typed.keys() or matching_years(years, config.return_periods):
        return
    raise RockmotionError(
        f"{request.config_file or request.run_output}: its target spectrum is fixed by its own values, which are for "
        f"{listing(config.return_periods)} years, and {years:.0f} years were asked for. Take that return period, or "
        f"give all the values at {years:.0f} years."
    )


def _with_range_inside(config: Config, target: Target) -> Config:
    """A default period range gives way to the ends of the target spectrum, as far as the code allows."""
    selection = config.selection
    required_s = CODES[selection.code].required_range_s(selection.structure)
    if config.states("selection.period_range_s") or not required_s or not is_within(required_s, target.span_s):
        return config
    (shortest_s, longest_s), (first_s, last_s) = selection.period_range_s, target.span_s
    inside_s = max(shortest_s, first_s), min(longest_s, last_s)
    if inside_s == selection.period_range_s:
        return config
    return resolve(merged(config.given, {"selection": {"period_range_s": inside_s}}), config.folder)


def _with_its_file(request: Request) -> tuple[Request, dict[str, Any]]:
    """The request with whatever a `request.yaml` adds to it, and the keys that go under those that were typed."""
    settings = read_settings(request.config_file) if request.config_file else {}
    if not (saved := RequestFile.in_settings(settings, str(request.config_file))):
        if request.config_file and request.run_output:
            raise RockmotionError("Give either --config or --from, not both.")
        return request, settings
    asked, keys = saved.asked, dict(saved.keys)
    if not request.place:
        datum = asked.datum if request.datum == WGS84 and asked.datum else request.datum
        request = replace(request, place=asked.place or "", province=request.province or asked.province, datum=datum)
    if request.return_period is None:
        state = limit_state_argument(asked.limit_state) if asked.limit_state else None
        years = state.return_period if state else asked.return_period
        request = replace(request, return_period=years, limit_state=state)
    if asked.spectrum:
        keys["target.file"] = str(asked.spectrum.on_disk())
    request = replace(request, exports=tuple(asked.exports), has_own_settings=asked.own_settings)
    if run_output := request.run_output or asked.from_output:
        return replace(request, keys=keys | dict(request.keys), run_output=Path(run_output)), {}
    return request, nested_keys(keys)


def _as_a_file(request: Request, config: Config, stated: Mapping[str, Any]) -> RequestFile:
    """What repeats the request from any folder. `stated` are the keys that were given, or that follow from those."""
    keys = {key: absolute_value(key, value, Path.cwd()) for key, value in single_keys(stated.items())}
    keys = {key: value for key, value in keys.items() if key.partition(".")[0] not in ONLY_FOR_RUNS}
    spectrum, file = None, Path(keys.get("target.file") or "")
    is_self_contained = config.target.kind == "spectrum" or file.parent.parent == cache_folder("spectra")
    if file.is_file() and is_self_contained and file.stat().st_size <= MOST_SPECTRUM_BYTES:
        spectrum = SpectrumFile.of(file.name, Path(keys.pop("target.file")).read_bytes())
        keys["target.kind"] = config.target.kind
    if (of_code := CODES[config.selection.code].spectrum) and of_code.kind != config.target.kind:
        keys["target.kind"] = config.target.kind
    state, place = request.limit_state, request.place
    if state:
        keys.pop("selection.limit_state", None)
    if request.return_period and not config.sites:
        keys.pop("return_periods", None)
    if not config.records.sources and not request.run_output:  # It follows from that, and must go if records are added.
        keys.pop("records.esm.download", None)
    asked = Asked(
        place=(place if isinstance(place, str) else f"{place[0]!r} {place[1]!r}") or None,
        province=request.province,
        datum=None if request.datum.lower() == WGS84.lower() else request.datum,
        return_period=None if state else request.return_period,
        limit_state=state and (state.name, state.nominal_life_years, state.use_class),
        from_output=request.run_output and str(request.run_output.expanduser().absolute()),
        own_settings=request.has_own_settings,
        exports=list(request.exports),
        spectrum=spectrum,
    )
    return RequestFile(asked, keys)


def _as_checked(keys: Mapping[str, Any], config: Config) -> dict[str, Any]:
    """The keys with their values as the config holds them, so that 1 and '1' are written alike."""
    return {
        key: value if names_a_path(key, value) else value_at(config.given, key)
        for key, value in single_keys(keys.items())
    }


def _open_run(request: Request) -> "RegionalRun | None":
    if not request.run_output:
        return None
    from rockmotion.one_site.regional_library import RegionalRun  # It loads the readers, which `target` does without.

    return RegionalRun.open(request.run_output)


def _check_listed_site(
    request: Request, config: Config, site_id: str, settings: TargetSettings, years: float | None
) -> None:
    """A site's row in a list must not overrule what was typed for it."""
    for key in nested_keys(request.keys).get("target") or {}:
        if (own := getattr(settings, key)) != getattr(config.target, key):
            raise SettingError(
                f"{config.sites or settings.file}: gives '{site_id}' the {key} {own}, against the target.{key} that "
                "was typed. Leave that out, or change the site's row.",
                f"target.{key}",
                None if key == "file" else Note("listed_value", {"site": site_id, "value": own}),
            )
    if config.sites and not settings.follows_return_period and years and round(years) not in config.return_periods:
        raise RockmotionError(
            f"{config.sites}: the target spectrum of '{site_id}' holds only for {listing(config.return_periods)} "
            f"years. Take that return period, or give its values at {years:g} years in a list of their own."
        )
