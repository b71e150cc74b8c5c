"""What `rockmotion app` was started with. Only this can name a file or a host: nothing that the page sends can."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rockmotion.app.fields import BY_NAME, LIBRARY, SOURCE, Values
from rockmotion.app.form import FieldError, Offer, request_in, values_of
from rockmotion.app.opening import (
    has_a_fixed_level,
    keys_of_the_run,
    on_top_of_the_run,
    return_periods_in,
    with_files_inside,
    with_its_timing,
)
from rockmotion.base.errors import RockmotionError
from rockmotion.base.notes import Note
from rockmotion.codes.ntc import LimitState
from rockmotion.config.load import nested_keys, parse_settings, read_settings, single_keys
from rockmotion.config.records import SAMPLE_RECORDS
from rockmotion.config.resolve import absolute_value, names_a_path, resolve
from rockmotion.one_site.request import ONLY_FOR_RUNS, SECTIONS_OF_A_SELECTION, Request, sets_the_level
from rockmotion.one_site.request_file import Asked, RequestFile
from rockmotion.selection.library_files import check_library_files
from rockmotion.sites.location import WGS84
from rockmotion.targets.tabulated import matching_years

GIVEN, RUN, ESM, SAMPLE = "given", "run", "esm", "sample"
_KEYS_OF_A_LIBRARY = ("records.sources", "records.flatfiles", "records.esm.download")


@dataclass(frozen=True)
class Start:
    fixed_keys: Mapping[str, Any]
    """The keys that the page cannot set, with their paths made absolute."""
    run_output: Path | None
    first_request: RequestFile
    """What the form opens with."""

    @classmethod
    def of(cls, config: Path | None, run_output: Path | None, typed: Mapping[str, Any]) -> "Start":
        """From the command's options. It is an error if their files are not there."""
        settings = read_settings(config) if config else {}
        if not (saved := RequestFile.in_settings(settings, str(config))):
            if config and run_output:
                raise RockmotionError("Give either --config or --from, not both.")
            saved = RequestFile(Asked(), dict(single_keys(settings.items())))
        asked, here = saved.asked, Path.cwd()
        keys = {key: absolute_value(key, value, here) for key, value in {**saved.keys, **typed}.items()}
        keys = {key: value for key, value in keys.items() if key.partition(".")[0] not in ONLY_FOR_RUNS}
        if folder := run_output or asked.from_output:
            run_output = Path(folder).expanduser().absolute()
            if not asked.own_settings:
                keys = keys_of_the_run(RequestFile(asked, keys), run_output) | keys
        else:
            _check_the_records(keys, here)
        first = with_its_timing(with_files_inside(RequestFile(asked, keys)), is_new="request" not in settings)
        asked, keys = first.asked, dict(first.keys)
        fixed = {key: value for key, value in keys.items() if not _is_for_the_page(key, value)}
        return cls(fixed, run_output, RequestFile(asked, {key: keys[key] for key in keys if key not in fixed}))

    @property
    def sources(self) -> list[str]:
        return _listed(self.fixed_keys.get("records.sources"))

    @property
    def libraries(self) -> tuple[str, ...]:
        """Those that the page offers. The first is the default."""
        if self.sources == [SAMPLE_RECORDS]:
            return (SAMPLE, *([RUN] if self.run_output else []), ESM)
        return (*([GIVEN] if self.sources else []), *([RUN] if self.run_output else []), ESM, SAMPLE)

    def first_values(self) -> Values:
        return values_of(self.first_request) | {LIBRARY: self.libraries[0]}

    def request(self, values: Values) -> Request:
        """The request that the form makes."""
        form, library = request_in(values), values.get(LIBRARY, "")
        if refused := tuple(key for key, value in form.keys.items() if not _is_for_the_page(key, value)):
            raise FieldError("other_keys", Note("app_not_from_the_page", {"keys": refused}))
        if library not in self.libraries:
            raise FieldError(LIBRARY, Note("app_needs_a_value"))
        asked, keys = form.asked, {**self._keys_with(library), **form.keys}
        if re.fullmatch(r"\d{5}", asked.place or "") and "sites" not in keys:
            offer = Offer(Note("app_it_is_a_node", {"id": asked.place}), {"place": f"ID {asked.place}"})
            raise FieldError("place", Note("app_postcode_or_node"), [offer])
        if values.get(SOURCE) != "keys":  # A file that the page was started with must not replace the form's spectrum.
            keys.pop("target.file", None)
        if asked.spectrum:
            keys["target.file"] = str(asked.spectrum.on_disk())
        try:
            state = LimitState.of(*asked.limit_state) if asked.limit_state else None
        except RockmotionError:
            raise FieldError("nominal_life", Note("app_not_a_life")) from None
        years = state.return_period if state else asked.return_period
        self._check_the_return_period(form, years, values)
        return Request(
            place=asked.place or "",
            return_period=years,
            keys=keys,
            run_output=self.run_output,
            datum=asked.datum or WGS84,
            limit_state=state,
            has_own_settings=self.run_output is not None,
        )

    def loaded(self, name: str, data: bytes) -> tuple[Values, Note | None]:
        """The form of a `request.yaml`, and a warning if that names what this page was not started with."""
        if not (saved := RequestFile.in_settings(parse_settings(data, name), name)):
            raise FieldError("load", Note("app_not_a_request", {"name": name}))
        if self.run_output and saved.asked.from_output == str(self.run_output) and not saved.asked.own_settings:
            saved = on_top_of_the_run(saved, self.run_output)
        saved = with_its_timing(saved, is_new=False)
        asked, keys = saved.asked, dict(saved.keys)
        own = {key: value for key, value in keys.items() if _is_for_the_page(key, value)}
        theirs = {key: value for key, value in keys.items() if key not in own and key != "return_periods"}
        if saved.asked.from_output:
            theirs["--from"] = saved.asked.from_output
        started_from = {"--from": str(self.run_output)} if self.run_output else {}
        differences = {one: _differing(theirs, self._keys_with(one) | started_from) for one in self.libraries}
        library = min(differences, key=lambda one: len(differences[one]))
        values = values_of(RequestFile(asked, own)) | {LIBRARY: library}
        settings = tuple(f"{key} = {theirs.get(key, '–')}" for key in differences[library])
        return values, Note("app_other_start", {"settings": settings}) if settings else None

    def _check_the_return_period(self, form: RequestFile, years: float | None, values: Values) -> None:
        """While the form has the config's own spectrum, another return period would only put a wrong label on it."""
        own_years, first = return_periods_in(self.fixed_keys), self.first_request
        if not (years and own_years and has_a_fixed_level(first.asked, first.keys)) or matching_years(years, own_years):
            return
        if _level_of(form) == _level_of(first):
            note = Note("app_fixed_return_period", {"years": tuple(f"{one:g}" for one in own_years)})
            raise FieldError("timing" if BY_NAME["timing"].applies(values) else "other_return_period", note)

    def _keys_with(self, library: str) -> dict[str, Any]:
        """The fixed keys, with those that choose this library."""
        if library == GIVEN:
            return dict(self.fixed_keys)
        keys = {key: value for key, value in self.fixed_keys.items() if key not in _KEYS_OF_A_LIBRARY}
        if library == SAMPLE:
            keys["records.sources"] = [SAMPLE_RECORDS]
        if self.run_output and library != RUN:  # The run's own records must give way.
            keys = {"records.sources": [], "records.flatfiles": [], "records.esm.download": library == ESM} | keys
        return keys


def _level_of(request: RequestFile) -> object:
    """What fixes the height of its target spectrum. A file may write 0.20 where the form gives 0.2."""

    def numbers_in(value: Any) -> list[float]:
        if isinstance(value, list | tuple):
            return [number for item in value for number in numbers_in(item)]
        return [float(text.replace(",", ".")) for text in re.findall(r"\d*[.,]?\d+(?:[eE][-+]?\d+)?", str(value))]

    levels = {key: numbers_in(value) for key, value in request.keys.items() if sets_the_level(key) and value}
    return levels, request.asked.spectrum and request.asked.spectrum.data


def _is_for_the_page(key: str, value: Any) -> bool:
    section, _, name = key.partition(".")
    return section in SECTIONS_OF_A_SELECTION and bool(name) and not names_a_path(key, value)


def _check_the_records(keys: Mapping[str, Any], folder: Path) -> None:
    of_records = {key: value for key, value in keys.items() if key.startswith(("records.", "hazard."))}
    least = {"return_periods": [475], "records.esm.download": not of_records.get("records.sources")}
    check_library_files(resolve(nested_keys(least | of_records), folder))


def _differing(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> list[str]:
    """The keys on which two requests disagree. A file has its values as text, and only some keys bear on a set."""
    keys = sorted(key for key in {*theirs, *ours} if key not in ("return_periods", "name", "output"))
    return [key for key in keys if _comparable(theirs.get(key)) != _comparable(ours.get(key))]


def _comparable(value: Any) -> list[str]:
    return [item.lower().replace("\\", "/").removesuffix(".0") for item in _listed(value)]


def _listed(value: Any) -> list[str]:
    items: Sequence[Any] = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return [str(item) for item in items]
