"""Giving a location its target spectrum and its scenario, as the config's `target` and `scenario` keys say."""

import dataclasses
import functools
import math
from dataclasses import replace
from pathlib import Path

from rockmotion.base.errors import RockmotionError, SettingError, listing
from rockmotion.base.notes import Note
from rockmotion.base.progress import log
from rockmotion.codes.criteria import MEASURE_NAMES
from rockmotion.codes.registry import site_classes
from rockmotion.config.model import Config
from rockmotion.config.sites import KEYS_OF_KIND, TargetSettings
from rockmotion.sites.conditional_file import ConditionalFile, read_conditional_file
from rockmotion.sites.disaggregation import Scenarios
from rockmotion.sites.italy.annex_a import Grid
from rockmotion.sites.italy.grid import GridPoint
from rockmotion.sites.italy.hazard_table import load_table
from rockmotion.sites.location import Location
from rockmotion.sites.site import Site
from rockmotion.sites.site_list import ListedSite, check_ids, read_site_list, refuse_too_many, settings_of_rows
from rockmotion.sites.uniform_hazard import UhsFile
from rockmotion.sites.vs30 import allows
from rockmotion.targets.conditional import ConditionalSpectrum, condition, conditional_of
from rockmotion.targets.openquake import is_measure_of
from rockmotion.targets.scenario import Scenario
from rockmotion.targets.scenario_spectrum import ScenarioSpectrum, scenario_spectrum
from rockmotion.targets.spectrum_file import read_prediction, read_spectrum, typed_spectrum
from rockmotion.targets.target import Target

_SAME_LEVEL = 0.1


class SiteBuilder:
    """It reads each file once, however many sites it builds. A `table` that is given stands in for `hazard.table`."""

    def __init__(self, config: Config, table: list[GridPoint] | None = None) -> None:
        self._config, self._given_table = config, table
        self.scenarios = Scenarios(config.scenario)
        self._spectrum, self._prediction = functools.cache(read_spectrum), functools.cache(read_prediction)
        self._uhs_file, self._of_model = functools.cache(UhsFile), functools.cache(conditional_of)
        self._read_conditional_file = functools.cache(read_conditional_file)

    @functools.cached_property
    def table(self) -> list[GridPoint]:
        return self._given_table or load_table(self._config.hazard)

    @functools.cached_property
    def grid(self) -> Grid:
        return Grid(self.table)

    @property
    def grid_at_hand(self) -> Grid | None:
        """The grid, if its table is here and can be read. Nothing is downloaded for this."""
        try:
            return self.grid if self._config.hazard.path.is_file() else None
        except RockmotionError:
            return None

    def uhs_file(self, settings: TargetSettings) -> UhsFile:
        return self._uhs_file(Path(str(settings.file)), settings.units, settings.investigation_time)

    def listed_sites(self) -> list[ListedSite]:
        """The rows of the list of sites, or else those of the file of uniform hazard spectra. Otherwise none."""
        config = self._config
        if config.sites:
            sites, unused = read_site_list(Path(config.sites), config)
            if unused:
                log.info(f"{config.sites}: these columns are no target keys, and are not used: {listing(unused)}")
            return sites
        if config.target.kind != "uhs":
            return []
        file = self.uhs_file(config.target)
        refuse_too_many(file.name, len(file.locations))
        settings_in = settings_of_rows(config, ["ground"] if "ground" in file.rows[0].table.columns else [])
        # A file with a row for each period has only one site, so the two lengths can differ.
        sites = [
            ListedSite(str(location.id), location, settings_in(row), f"{file.name}, line {row.line}")
            for location, row in zip(file.locations, file.rows, strict=False)
        ]
        check_ids(sites)
        return sites

    def site(self, site_id: str, location: Location, settings: TargetSettings, return_period: float | None) -> Site:
        if settings.missing:
            raise RockmotionError(f"target: {settings.missing}.")
        if file := self._conditional_file(settings):
            return self._site_of_conditional_file(site_id, location, settings, return_period, file)
        scenario = self.scenarios.at(location, return_period, settings.period_s)
        target: Target
        if settings.reads_the_table:
            if return_period is None:
                raise SettingError(
                    "Give a return period: --tr, or --nominal-life with --use-class and --limit-state.",
                    "return_period",
                    Note("needs_a_return_period"),
                )
            target = self.grid.hazard_at(location, return_period, settings.interpolation)
        elif settings.ordinates:
            target = typed_spectrum(tuple(settings.ordinates), settings.units, settings.quantity)
        elif settings.kind == "spectrum":
            target = self._spectrum(Path(str(settings.file)), settings.units, settings.column, settings.quantity)
        elif settings.kind == "uhs":
            self.uhs_file(settings).check_ground(location, settings.ground)
            target = self.uhs_file(settings).spectrum_at(location, return_period)
        elif settings.kind == "conditional":
            target = self._conditional(settings, scenario)
        elif settings.kind == "scenario":
            target = self._of_scenario(settings, scenario)
        else:
            # A code's spectrum has a field for each of its keys. No interpolation lies behind the user's own values.
            keys = {"kind", "ground", "component", *KEYS_OF_KIND[settings.kind]} - {"interpolation"}
            target = Target.from_json(settings.model_dump(include=keys))
        return Site(site_id, location, on_its_ground(target, settings), scenario)

    def _conditional_file(self, settings: TargetSettings) -> ConditionalFile | None:
        """The site's file, if it is OpenQuake's conditional spectrum."""
        if not settings.file or settings.kind == "uhs":
            return None
        file = None
        if not settings.column and settings.quantity == "acceleration":
            file = self._read_conditional_file(Path(settings.file), settings.units, settings.investigation_time)
        if file is None and settings.investigation_time:
            raise RockmotionError(
                f"{settings.file}: is not read as OpenQuake's conditional spectrum, so target.investigation_time does "
                "not apply. Leave it out, or set target.kind to uhs."
            )
        return file

    def _site_of_conditional_file(
        self,
        site_id: str,
        location: Location,
        settings: TargetSettings,
        return_period: float | None,
        file: ConditionalFile,
    ) -> Site:
        if settings.sa_g:
            raise RockmotionError(f"{settings.file}: is conditioned on a level of its own. Leave target.sa_g out.")
        target: Target
        if settings.kind == "spectrum":
            target = file.median_at(location, return_period if settings.follows_return_period else None)
        else:
            found = file.spectrum_at(location, return_period, settings.period_s)
            target = replace(found, vs30=settings.vs30, findings=found.findings + self._mismatches(settings))
        scenario = self.scenarios.at(location, return_period, target.conditioning_s)
        return Site(site_id, location, on_its_ground(target, settings), scenario)

    def _conditional(self, settings: TargetSettings, scenario: Scenario | None) -> ConditionalSpectrum:
        given_s, imt = tuple(settings.period_s), scenario.imt if scenario else None
        if not given_s:
            raise RockmotionError("target: the kind conditional needs target.period_s. Give it.")
        is_own_measure = is_measure_of(imt, given_s)
        level_g = scenario.level_g if scenario and is_own_measure else None
        if not (given_g := settings.sa_g or level_g):
            raise RockmotionError(
                "The kind conditional needs target.sa_g, the level in g at target.period_s. "
                "Give it, or as scenario.file a disaggregation of that very period which states its level."
            )
        if settings.model and settings.vs30:
            used = _needed(scenario, settings.model)
            used = used if self._config.scenario.bins == "all" else replace(used, bins=())
            target = self._of_model(settings.model, settings.vs30, used, given_s, given_g)
            findings = target.findings
            if level_g and not math.isclose(level_g, given_g, rel_tol=_SAME_LEVEL):
                findings += (Note("other_level", {"level": float(f"{level_g:.3g}")}),)
            elif imt and imt != "SA" and not is_own_measure:  # An old file may not say the period of its SA.
                findings += (Note("other_measure", {"imt": imt}),)
        else:
            prediction, findings = self._prediction(Path(str(settings.file)), settings.units)
            target = replace(condition([prediction], [1.0], given_s, given_g), vs30=settings.vs30)
        if len(given_s) > 1 and not settings.sa_g:
            findings += (Note("level_of_average_sa", {"imt": imt}),)
        return replace(target, findings=findings + self._mismatches(settings))

    def _of_scenario(self, settings: TargetSettings, scenario: Scenario | None) -> ScenarioSpectrum:
        model = str(settings.model)
        target = scenario_spectrum(model, settings.vs30 or 0, _needed(scenario, model), settings.epsilon)
        return replace(target, findings=target.findings + self._mismatches(settings))

    def _mismatches(self, settings: TargetSettings) -> tuple[Note, ...]:
        """Where the records are chosen or measured for something else than the spectrum was computed for."""
        notes, selection = [], self._config.selection
        if self._is_on_other_ground(settings):
            notes.append(Note("other_ground", {"vs30": settings.vs30, "ground": settings.ground}))
        if selection.components == 2 and settings.pair_measure and settings.pair_measure != selection.pair_measure:
            predicted, measured = MEASURE_NAMES[settings.pair_measure], MEASURE_NAMES[selection.pair_measure]
            notes.append(
                Note("other_pair_measure", {"model": settings.model, "predicted": predicted, "measured": measured})
            )
        return tuple(notes)

    def _is_on_other_ground(self, settings: TargetSettings) -> bool:
        """Whether the site's Vs30 contradicts the class that was given for it."""
        if not settings.vs30:
            return False
        classes = site_classes(settings.kind, self._config.selection.code)
        return not allows(classes[settings.ground], settings.vs30, classes)


def _needed(scenario: Scenario | None, model: str) -> Scenario:
    if scenario is None:
        raise RockmotionError(f"{model} needs a scenario. Give scenario.magnitude and distance_km, or scenario.file.")
    return scenario


def on_its_ground(target: Target, settings: TargetSettings) -> Target:
    """With the keys that describe the site, for a spectrum whose hazard came from a table or a file."""
    fields = [field.name for field in dataclasses.fields(target)]  # type: ignore[arg-type]
    keys = [key for key in ("ground", "topography", "relative_height", "component") if key in fields]
    return replace(target, **{key: getattr(settings, key) for key in keys})  # type: ignore[type-var]
