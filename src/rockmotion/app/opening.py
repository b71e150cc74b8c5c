"""Turning a config, a region's settings or a `request.yaml` into a request that the form can show whole.

Nothing may act that the form does not show. So a run's settings are copied into the request, and so are the contents of
the small files that the settings name.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rockmotion.config.load import nested_keys, single_keys
from rockmotion.config.records import Exclude
from rockmotion.config.resolve import absolute_value
from rockmotion.one_site.regional_library import RegionalRun
from rockmotion.one_site.request import SECTIONS_OF_A_SELECTION, sets_the_level
from rockmotion.one_site.request_config import let_typed_windows_act
from rockmotion.one_site.request_file import MOST_SPECTRUM_BYTES, Asked, RequestFile, SpectrumFile
from rockmotion.records.flatfile.exclusions import Exclusions
from rockmotion.sites.conditional_file import kind_of_file

_ONLY_FOR_A_REGION = ("selection.max_record_share", "selection.kept_file", "selection.afresh")
_USUAL_LIMIT_STATE = ("SLV", 50.0, "II")


def keys_of_the_run(request: RequestFile, run_output: Path) -> dict[str, Any]:
    """The run's settings that `select --from` would take under this request's own."""
    run, typed = RegionalRun.open(run_output), dict(request.keys)
    if request.asked.spectrum:
        typed["target.file"] = request.asked.spectrum.name
    given = run.keys_under(nested_keys(typed))
    let_typed_windows_act(given, nested_keys(typed))
    found = single_keys((name, given[name]) for name in SECTIONS_OF_A_SELECTION if given.get(name))
    keys = {key: absolute_value(key, value, run.config.folder) for key, value in found if key not in _ONLY_FOR_A_REGION}
    # The return periods of a run are those of its own target spectrum, and say nothing about another.
    return keys if any(map(sets_the_level, typed)) else keys | {"return_periods": list(run.config.return_periods)}


def on_top_of_the_run(upload: RequestFile, run_output: Path) -> RequestFile:
    """An uploaded request with the run's settings under it. No file that the upload names is read."""
    under = {key: value for key, value in keys_of_the_run(upload, run_output).items() if key not in upload.keys}
    of_the_run = with_files_inside(RequestFile(upload.asked, under))
    return RequestFile(of_the_run.asked, {**of_the_run.keys, **upload.keys})


def with_files_inside(request: RequestFile) -> RequestFile:
    """Files of exclusions become lists, and a spectrum's file becomes the form's upload unless it is too large."""
    asked, keys = request.asked, dict(request.keys)
    for kind in ("record", "station", "event"):
        key = f"screening.exclude.{kind}s"
        if isinstance(path := keys.get(key), str):
            keys[key] = list(Exclusions.read(Exclude.model_validate({f"{kind}s": path})).names[kind].values())
    if (file := Path(keys.get("target.file") or "")).is_file():
        if file.stat().st_size > MOST_SPECTRUM_BYTES:
            keys.setdefault("target.kind", kind_of_file(file))
        else:
            asked = asked.model_copy(update={"spectrum": SpectrumFile.of(file.name, file.read_bytes())})
            del keys["target.file"]
    return RequestFile(asked, keys)


def with_its_timing(request: RequestFile, *, is_new: bool) -> RequestFile:
    """One that asks for no return period has its config's only one. Failing that, a new form has SLV."""
    asked, keys, years = request.asked, dict(request.keys), return_periods_in(request.keys)
    if not (asked.limit_state or asked.return_period):
        if len(years) == 1:
            asked = asked.model_copy(update={"return_period": years[0]})
        elif is_new:
            name = str(keys.pop("selection.limit_state", None) or _USUAL_LIMIT_STATE[0])
            asked = asked.model_copy(update={"limit_state": (name, *_USUAL_LIMIT_STATE[1:])})
    return RequestFile(asked, keys)


def return_periods_in(keys: Mapping[str, Any]) -> list[float]:
    given = keys.get("return_periods")
    return [float(str(years)) for years in (given if isinstance(given, list) else [given]) if str(years).isdecimal()]


def has_a_fixed_level(asked: Asked, keys: Mapping[str, Any]) -> bool:
    """Whether the spectrum is given by its own values, which hold only for the config's return period."""
    follows_return_period = keys.get("target.kind") in ("uhs", "conditional") or keys.get("target.investigation_time")
    return not follows_return_period and bool(asked.spectrum or any(keys[key] for key in keys if sets_the_level(key)))
