"""The fields of the page's form. Most stand for a config key, and are checked as that key is."""

import enum
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from rockmotion.codes.ntc import LIMIT_STATES
from rockmotion.codes.registry import CODE_OF_SPECTRUM, CODES, DEFAULT_CODE, site_classes
from rockmotion.config.records import MeasureWindows
from rockmotion.output.exports import FORMATS
from rockmotion.output.layouts import LAYOUTS

Values = dict[str, str]
"""What was typed, by the name of its input."""


class Kind(enum.StrEnum):
    TEXT = "text"
    NUMBER = "number"
    CHOICE = "choice"
    SWITCH = "switch"
    WINDOW = "window"
    """Two numbers, in the inputs `name:least` and `name:most`."""
    SEVERAL = "several"
    """A box to tick for each choice, in the inputs `name:choice`."""
    LINES = "lines"
    HIDDEN = "hidden"


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    group: str
    """The part of the page that it stands in."""
    key: str = ""
    """The config key that it sets, if it sets one."""
    choices: tuple[str, ...] = ()
    """An empty one leaves the key unset."""
    when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """It is shown, and counts, only while each of those other fields has one of these values."""
    default: str = ""
    open_ends: tuple[str, ...] = ()
    """The ends of a window that may be left empty."""

    def applies(self, values: Values) -> bool:
        return all(values.get(name) in allowed for name, allowed in self.when.items())

    @property
    def label(self) -> str:
        """The key of its text."""
        return f"field_{(self.key or self.name).replace('.', '_')}"


CODE, GROUND, SOURCE, LIBRARY = "selection.code", "target.ground", "source", "library"
INCLUDE, EXCLUDE = "selection.include", "screening.exclude.records"
NTC_CODES = tuple(name for name, code in CODES.items() if code.spectrum and code.spectrum.kind == "ntc")
_OTHER_CODES = tuple(name for name in CODES if name not in NTC_CODES)
_OF_NTC, _OWN_SPECTRUM = {CODE: NTC_CODES}, {SOURCE: ("own",)}
_BY_LIMIT_STATE = _OF_NTC | {"timing": ("limit_state",)}
_BOTH_ENDS = ("least", "most")


def _of_key(
    key: str, kind: Kind, group: str, *choices: str, when: Mapping[str, tuple[str, ...]] | None = None
) -> Field:
    return Field(key, kind, group, key, choices, when or {})


def _of_the_codes() -> Iterator[Field]:
    """Each kind of spectrum has its own site classes and keys, so a new code needs nothing here."""
    for kind, code in CODE_OF_SPECTRUM.items():
        names = tuple(name for name, other in CODES.items() if other.spectrum and other.spectrum.kind == kind)
        yield _ground_field(kind, names)
        unset = {key.name: key.default for key in code.spectrum_keys} | {
            "ground": code.site_classes[0].name,
            "component": "horizontal",
        }
        needed = code.needed_keys(unset)
        for key in code.spectrum_keys:
            input_kind, choices = (Kind.CHOICE, key.choices) if key.choices else (Kind.NUMBER, ())
            group = "site" if key.choices or key.name in needed else "more_target"
            when, default = {CODE: names, SOURCE: ("code",)}, str(key.default) if key.choices else ""
            yield Field(f"{kind}.{key.name}", input_kind, group, f"target.{key.name}", choices, when, default)
    yield from (_ground_field(name, (name,)) for name, code in CODES.items() if not code.spectrum)


def _ground_field(kind: str, code_names: tuple[str, ...]) -> Field:
    """A letter means another ground under another code, so whoever leaves NTC must choose it again."""
    classes, when = tuple(site_classes(kind, code_names[0])), {CODE: code_names}
    if DEFAULT_CODE in code_names:
        return Field(f"{kind}.ground", Kind.CHOICE, "site", GROUND, classes, when, classes[0])
    return Field(f"{kind}.ground", Kind.CHOICE, "site", GROUND, ("", *classes), when)


_CODES_OFFERED = (DEFAULT_CODE, *(name for name, code in CODES.items() if code.spectrum and name != DEFAULT_CODE))

FIELDS = (
    Field("place", Kind.TEXT, "place"),
    Field("timing", Kind.CHOICE, "timing", "", ("limit_state", "return_period", "none"), _OF_NTC, "limit_state"),
    Field("nominal_life", Kind.NUMBER, "timing", when=_BY_LIMIT_STATE, default="50"),
    Field("use_class", Kind.CHOICE, "timing", "", ("I", "II", "III", "IV"), _BY_LIMIT_STATE, "II"),
    Field("limit_state", Kind.CHOICE, "timing", "", LIMIT_STATES, _BY_LIMIT_STATE, "SLV"),
    Field("return_period", Kind.NUMBER, "timing", when=_OF_NTC | {"timing": ("return_period",)}, default="475"),
    Field(CODE, Kind.CHOICE, "code", CODE, _CODES_OFFERED, default=DEFAULT_CODE),
    Field(SOURCE, Kind.CHOICE, "code", choices=("code", "own", "keys"), default="code"),
    Field("spectrum_text", Kind.LINES, "spectrum", when=_OWN_SPECTRUM),
    Field("spectrum_name", Kind.HIDDEN, "spectrum", when=_OWN_SPECTRUM),
    Field("spectrum_base64", Kind.HIDDEN, "spectrum", when=_OWN_SPECTRUM),
    _of_key("target.quantity", Kind.CHOICE, "spectrum", "", "acceleration", "displacement", when=_OWN_SPECTRUM),
    _of_key("target.units", Kind.CHOICE, "spectrum", "", "g", "m/s2", "cm/s2", "m", "cm", "mm", when=_OWN_SPECTRUM),
    _of_key("target.column", Kind.TEXT, "spectrum", when=_OWN_SPECTRUM),
    *_of_the_codes(),
    _of_key("selection.structure_period_s", Kind.NUMBER, "site"),
    Field("other_return_period", Kind.NUMBER, "more_target", when={CODE: _OTHER_CODES}),
    Field("datum", Kind.CHOICE, "more_target", choices=("wgs84", "ed50"), default="wgs84"),
    _of_key("target.component", Kind.CHOICE, "more_target", "", "horizontal", "vertical"),
    _of_key("selection.period_range_s", Kind.WINDOW, "more_target"),
    _of_key("selection.isolated", Kind.SWITCH, "more_target", when=_OF_NTC),
    Field(LIBRARY, Kind.CHOICE, "library"),
    _of_key("screening.magnitude", Kind.WINDOW, "records"),
    _of_key("screening.distance_km", Kind.WINDOW, "records"),
    _of_key("scenario.magnitude", Kind.NUMBER, "records"),
    _of_key("scenario.distance_km", Kind.NUMBER, "records"),
    _of_key("screening.ground", Kind.SEVERAL, "more_records", *"ABCDE"),
    _of_key("screening.reference_rock", Kind.CHOICE, "more_records", "", "any", "not-excluded", "only"),
    *(
        Field(key, Kind.WINDOW, "more_records", key, open_ends=_BOTH_ENDS)
        for key in (f"screening.measures.{name}" for name in MeasureWindows.model_fields)
    ),
    _of_key("selection.components", Kind.CHOICE, "set", "", "1", "2"),
    _of_key("selection.alternatives", Kind.CHOICE, "set", "", "2", "3", "5"),
    _of_key("selection.scaling", Kind.CHOICE, "more_set", "", "anchored", "free", "common", "none"),
    _of_key("selection.scale_factor", Kind.WINDOW, "more_set"),
    Field("selection.member_band", Kind.WINDOW, "more_set", "selection.member_band", open_ends=_BOTH_ENDS),
    Field("selection.mean_pga", Kind.WINDOW, "more_set", "selection.mean_pga", open_ends=_BOTH_ENDS),
    _of_key("selection.set_size", Kind.NUMBER, "more_set"),
    _of_key("selection.per_sequence", Kind.NUMBER, "more_set"),
    _of_key("archive.layout", Kind.CHOICE, "more_set", "", *LAYOUTS),
    _of_key("archive.vertical", Kind.SWITCH, "more_set"),
    _of_key(INCLUDE, Kind.LINES, "more_set"),
    _of_key(EXCLUDE, Kind.LINES, "more_set"),
    Field("other_keys", Kind.LINES, "more_set"),
    Field("exports", Kind.SEVERAL, "exports", choices=FORMATS),
)
BY_NAME = {one.name: one for one in FIELDS}


def field_of(key: str, values: Values) -> Field | None:
    """The field that sets a config key, among those that are shown."""
    return next((one for one in FIELDS if one.key == key and one.applies(values)), None)


def lines_of(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]
