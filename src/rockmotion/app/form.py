"""From what was typed in the form to config keys, and back."""

import base64
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rockmotion.app.fields import CODE, FIELDS, GROUND, NTC_CODES, SOURCE, Field, Kind, Values, field_of, lines_of
from rockmotion.base.errors import RockmotionError
from rockmotion.base.notes import Note
from rockmotion.codes.criteria import UNLIMITED
from rockmotion.codes.ntc import LimitState
from rockmotion.codes.registry import CODES, class_of_vs30, default_code, site_classes
from rockmotion.config.load import parse_setting, single_keys
from rockmotion.one_site.request_file import MOST_SPECTRUM_BYTES, Asked, RequestFile, SpectrumFile

PASTED = "pasted.txt"
"""The name that the sheet gives to a spectrum that was pasted."""
TICKED = "on"
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_DEFINING_A_SPECTRUM = ("target.kind", "target.ordinates")
# In Italy 2.475 is as likely to mean 2475, and none of these is given with such a fraction.
_NEVER_IN_THOUSANDTHS = ("nominal_life", "return_period", "distance_km")
_GREATEST_MAGNITUDE = 10


@dataclass(frozen=True)
class Offer:
    """A button that changes some inputs."""

    label: Note
    changes: Values


class FieldError(RockmotionError):
    """Something is wrong with what one field holds."""

    def __init__(self, name: str, note: Note, offers: Sequence[Offer] = ()) -> None:
        super().__init__(name)
        self.name, self.note, self.offers = name, note, offers


def defaults() -> Values:
    return {one.name: one.default for one in FIELDS if one.default}


def request_in(values: Values) -> RequestFile:
    """What the form asks for. Fields that are not shown play no part."""
    keys = {}
    for one in (one for one in FIELDS if one.key and one.applies(values)):
        if (value := _value_of(one, values)) is not None:
            keys[one.key] = value
        elif one.key == GROUND:
            raise FieldError(one.name, Note("app_needs_a_value"))
    _check_the_source(values)
    for key, value in _other_keys(values).items():
        if key in keys:
            raise FieldError("other_keys", Note("app_given_twice", {"key": key}))
        keys[key] = value
    is_ntc, timing, years, limit_state = values.get(CODE) in NTC_CODES, values.get("timing"), None, None
    if is_ntc and timing == "limit_state":
        limit_state = values.get("limit_state", ""), _needed(values, "nominal_life"), values.get("use_class", "")
    elif is_ntc and timing == "return_period":
        years = _needed(values, "return_period")
    elif not is_ntc:
        years = _number(values, "other_return_period")
    asked = Asked(
        place=values.get("place", "").strip() or None,
        datum=values.get("datum"),
        return_period=years,
        limit_state=limit_state,
        spectrum=_spectrum(values) if values.get(SOURCE) == "own" else None,
    )
    return RequestFile(asked, keys)


def values_of(request: RequestFile) -> Values:
    """The form that asks for the same. A key that no field can hold goes among the other keys."""
    asked, keys, values = request.asked, dict(request.keys), defaults()
    values[CODE] = str(keys.pop(CODE, None) or default_code(str(keys.get("target.kind", "ntc"))).name).lower()
    values["place"] = f"{asked.place} ({asked.province})" if asked.province else asked.place or ""
    values["datum"] = (asked.datum or "wgs84").lower()
    values |= {f"exports:{name.lower()}": TICKED for name in asked.exports}
    if asked.limit_state:
        name, life_years, use_class = asked.limit_state
        values |= {"limit_state": name.upper(), "nominal_life": _text(life_years), "use_class": use_class.upper()}
        if values[CODE] not in NTC_CODES:  # Only NTC's form has limit states.
            values["other_return_period"] = _text(LimitState.of(name, life_years, use_class).return_period)
    elif asked.return_period:
        values["timing"] = "return_period"
        values["return_period"] = values["other_return_period"] = _text(asked.return_period)
    else:
        values["timing"] = "none"
    spectrum, code = asked.spectrum, CODES.get(values[CODE])
    if spectrum and spectrum.name == PASTED and spectrum.text:
        values["spectrum_text"] = spectrum.text
    elif spectrum:
        values |= {"spectrum_name": spectrum.name, "spectrum_base64": base64.b64encode(spectrum.data).decode()}
    # A kind that the form itself implies would stand in the way once the form is changed.
    implied_kind = "spectrum" if spectrum else code and code.spectrum and code.spectrum.kind
    kind = str(keys.get("target.kind") or implied_kind)
    if keys.get("target.kind") == implied_kind or (spectrum and keys.get("target.kind") == "uhs"):
        keys.pop("target.kind", None)
    if spectrum:
        values[SOURCE] = "own"
    elif any(keys.get(key) for key in _DEFINING_A_SPECTRUM):
        values[SOURCE] = "keys"
    if code and not keys.get(GROUND):
        keys[GROUND] = _ground_by_default(kind, code.name, keys.get("target.vs30"))
    return values | changes_for(keys, values)


def _ground_by_default(kind: str, code: str, vs30: Any) -> str:
    """The class that a request with none is for. The form always shows one."""
    classes = site_classes(kind, code)
    if _NUMBER.fullmatch(str(vs30)):
        return class_of_vs30(float(str(vs30).replace(",", ".")), classes)
    return next(iter(classes))


def _check_the_source(values: Values) -> None:
    """The other keys are folded away, so they may not replace the spectrum that the form shows."""
    others = _other_keys(values)
    defining = tuple(key for key in _DEFINING_A_SPECTRUM if others.get(key))
    # The file of a conditional spectrum is a model's table, which does not say what kind of target it is for.
    is_a_table = values.get(SOURCE) == "own" and defining == ("target.kind",) and others["target.kind"] == "conditional"
    if values.get(SOURCE) == "keys" and not defining:
        raise FieldError(SOURCE, Note("app_no_keys_of_a_spectrum"))
    if values.get(SOURCE) != "keys" and defining and not is_a_table:
        rest = {key: value for key, value in others.items() if not key.startswith("target.")}
        offer = Offer(Note("app_remove_keys"), {"other_keys": _as_lines(rest)})
        raise FieldError(SOURCE, Note("app_spectrum_in_keys", {"keys": defining}), [offer])


def changes_for(keys: Mapping[str, Any], values: Values) -> Values:
    """The inputs to change, so that the form asks for these keys too."""
    changes, others = Values(), _other_keys(values)
    for key, value in keys.items():
        one = field_of(key, values)
        inputs = _inputs_for(one, value) if one else None
        if inputs is None:
            others[key] = value
        else:
            others.pop(key, None)
            changes |= inputs
    return changes | {"other_keys": _as_lines(others)}


def _as_lines(keys: Mapping[str, Any]) -> str:
    """A file's values are read as text, and a number among them needs no quotation marks."""
    lines = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())
    return "\n".join(re.sub(r'(?<=[=\[ ])"(-?[1-9]\d*|-?\d+\.\d+|0)"(?=[,\]]|$)', r"\1", line) for line in lines)


def _value_of(one: Field, values: Values) -> Any:
    """The value of the field's key; None if it leaves the key unset."""
    typed = values.get(one.name, "").strip()
    if one.kind == Kind.NUMBER:
        return _number(values, one.name)
    if one.kind == Kind.WINDOW:
        ends = {end: _number(values, f"{one.name}:{end}") for end in ("least", "most")}
        if all(number is None for number in ends.values()):
            return None
        if any(number is None and end not in one.open_ends for end, number in ends.items()):
            raise FieldError(one.name, Note("app_needs_both_ends"))
        least, most = ends["least"] or 0, ends["most"]
        if most is not None and not least < most:
            raise FieldError(one.name, Note("app_ends_reversed"))
        if one.key == "screening.magnitude" and (most or 0) > _GREATEST_MAGNITUDE:
            raise FieldError(one.name, Note("app_at_most", {"limit": _GREATEST_MAGNITUDE}))
        return [least, most]
    if one.kind == Kind.SEVERAL:
        return [choice for choice in one.choices if values.get(f"{one.name}:{choice}")] or None
    if one.kind == Kind.LINES:
        return lines_of(typed) or None
    return (True if one.kind == Kind.SWITCH else typed) if typed else None


def _inputs_for(one: Field, value: Any) -> Values | None:
    """What the field's inputs must hold for this value of its key; None if they cannot say it."""
    items = value if isinstance(value, list | tuple) else [value]
    if one.kind == Kind.WINDOW:
        if len(items) != 2 or (items[1] is None and "most" not in one.open_ends):
            return None
        least, most = map(_text, items)
        is_open = "most" in one.open_ends and _NUMBER.fullmatch(most) and float(most.replace(",", ".")) >= UNLIMITED
        return {f"{one.name}:least": least, f"{one.name}:most": "" if is_open else most}
    if value is None:
        return None
    if one.kind == Kind.SEVERAL:
        ticked = {str(item).upper() for item in items}
        inputs = {f"{one.name}:{choice}": TICKED if choice in ticked else "" for choice in one.choices}
        return inputs if ticked and ticked <= set(one.choices) else None
    if one.kind == Kind.LINES:
        return {one.name: "\n".join(map(str, items))}
    if one.kind == Kind.SWITCH:
        return {"true": {one.name: TICKED}, "false": {one.name: ""}}.get(str(value).lower())
    if one.key == "selection.alternatives" and _text(value) == "1":
        return {one.name: ""}
    in_its_own_case = {choice.lower(): choice for choice in one.choices}
    return {one.name: in_its_own_case.get(_text(value).lower(), _text(value))} if items == [value] else None


def _other_keys(values: Values) -> dict[str, Any]:
    try:
        return dict(single_keys(map(parse_setting, lines_of(values.get("other_keys", "")))))
    except RockmotionError:
        raise FieldError("other_keys", Note("app_not_keys")) from None


def _number(values: Values, name: str) -> float | None:
    """A decimal comma is as good as a point."""
    typed = values.get(name, "").strip().replace("−", "-")
    if not typed:
        return None
    if not _NUMBER.fullmatch(typed) or not math.isfinite(number := float(typed.replace(",", "."))):
        raise FieldError(name.partition(":")[0], Note("app_not_a_number", {"typed": typed}))
    field_name = name.partition(":")[0]
    if field_name.endswith(_NEVER_IN_THOUSANDTHS) and re.fullmatch(r"[1-9][.,]\d{3}", typed):
        raise FieldError(field_name, Note("app_no_thousands", {"typed": typed}))
    return int(number) if number.is_integer() else number


def _needed(values: Values, name: str) -> float:
    if (number := _number(values, name)) is None:
        raise FieldError(name, Note("app_needs_a_value"))
    return number


def _text(value: Any) -> str:
    return "" if value is None else re.sub(r"^(-?\d+)\.0$", r"\1", str(value))


def _spectrum(values: Values) -> SpectrumFile:
    text, name = values.get("spectrum_text", ""), values.get("spectrum_name")
    if name and text.strip():
        raise FieldError("spectrum_text", Note("app_two_spectra"))
    if not name and not text.strip():
        raise FieldError("spectrum_text", Note("app_needs_a_spectrum"))
    data = SpectrumFile(name=name, base64=values.get("spectrum_base64")).data if name else text.encode(errors="replace")
    if len(data) > MOST_SPECTRUM_BYTES:
        raise FieldError("spectrum_text", Note("app_too_large", {"kilobytes": MOST_SPECTRUM_BYTES // 1000}))
    return SpectrumFile.of(name or PASTED, data)
