"""The keys that say where the sites are and what their target spectra are."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from rockmotion.base.errors import SettingError
from rockmotion.base.notes import Note
from rockmotion.base.text import squash
from rockmotion.codes.building_code import SpectrumKey
from rockmotion.codes.ntc import HAZARD_KEYS
from rockmotion.codes.registry import CODE_OF_SPECTRUM, KINDS
from rockmotion.config.fields import AnyCase, Number, OneOrMany, PathText, Section, UpperCase
from rockmotion.targets.ground_motion_models import MODELS

CODE_KEYS = {key.name: key for code in CODE_OF_SPECTRUM.values() for key in code.spectrum_keys}
"""The `target` keys that the building codes declare for their spectra."""
KEYS_OF_KIND = {
    **{kind: {key.name for key in code.spectrum_keys} for kind, code in CODE_OF_SPECTRUM.items()},
    "spectrum": {"file", "ordinates", "units", "column", "quantity", "investigation_time"},
    "uhs": {"file", "units", "investigation_time"},
    "conditional": {"period_s", "sa_g", "model", "vs30", "file", "units", "investigation_time"},
    "scenario": {"model", "vs30", "epsilon"},
}
"""The `target` keys that apply to each kind of target spectrum, besides `kind`, `ground` and `component`."""
KEYS_OF_KIND["ntc"].add("interpolation")
KEYS_FOR_ONE_SITE_CLASS = [name for name, key in CODE_KEYS.items() if key.is_for_one_site_class]
_FLAGS = {"ag_g": "--ag", "f0": "--f0", "tc_star_s": "--tc-star"}
_VERTICAL_KINDS = ("spectrum", "uhs", *(kind for kind, code in CODE_OF_SPECTRUM.items() if code.has_vertical_spectrum))


class Region(Section):
    name: Annotated[list[str], OneOrMany] = Field([], description="A region, a list of regions, or `Italia`.")
    polygon: PathText | None = Field(None, description="A GeoJSON file of polygons in WGS84.")
    nodes: Annotated[list[str], OneOrMany] = Field([], description="Node IDs, and island groups like `ISOLE-A`.")
    buffer_deg: Number | None = Field(
        None,
        ge=0,
        le=1,
        description="Take the nodes this near each region's largest polygon, in degrees. "
        "Unset: 0.05 around all its parts, and the nearest node of every municipality.",
    )

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lower().endswith("json"):
            return {"polygon": value}
        if isinstance(value, str | int | list):
            items = value if isinstance(value, list) else [value]
            return {"nodes" if any(str(item).isdigit() for item in items) else "name": items}
        return value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(map(bool, (self.name, self.polygon, self.nodes))) != 1:
            raise ValueError("give exactly one of name, polygon and nodes")
        return self


class Hazard(Section):
    table: PathText = Field("resources/spettri2008.csv", description="The hazard table.")
    precision: Annotated[Literal["decree", "full"], AnyCase] = Field(
        "decree", description="Round the values as the decree prints them, or keep every digit."
    )
    download: bool = Field(True, description="Download `spettri2008.csv` or `AllegatoB.txt` when it is absent.")
    base_url: str = Field("https://raw.githubusercontent.com/", description="Where that download comes from.")
    sha256: str | None = Field(None, description="The checksum to expect from a mirror whose copy differs.")

    @property
    def path(self) -> Path:
        return Path(self.table)


def _in_g(most_g: float) -> AfterValidator:
    def check(value: float | None) -> float | None:
        if value is not None and not 0.001 <= value <= most_g:
            raise SettingError(
                f"should be in g, from 0.001 to {most_g:g}. Divide m/s² by 9.81, and tenths of g by 10",
                "",
                Note("app_not_in_g"),
            )
        return value

    return AfterValidator(check)


def _unit_name(value: Any) -> Any:
    """`m/s²`, `m/s^2` and `m s-2` are all `m/s2`."""
    names = {"ms2": "m/s2", "mss": "m/s2", "cms2": "cm/s2", "cmss": "cm/s2", "gal": "cm/s2"}
    return names.get(squash(value), value.strip().lower()) if isinstance(value, str) else value


def _periods(value: Any) -> Any:
    if isinstance(value, str):
        return re.sub("[;,]" if "." in value else ";", " ", value).split()
    return [] if value is None else [value] if isinstance(value, int | float) else value


def _mechanism_name(value: Any) -> Any:
    names = {"strikeslip": "strike-slip", "thrust": "reverse"}
    return names.get(squash(value), value.strip().lower()) if isinstance(value, str) else value


def _field_of(key: SpectrumKey) -> tuple[Any, Any]:
    """The type and the description of a key that a building code declares."""
    uses = [
        f"`{kind}`: {own.description}"
        for kind, code in CODE_OF_SPECTRUM.items()
        for own in code.spectrum_keys
        if own.name == key.name
    ]
    if key.limits is None:
        any_case = UpperCase if key.choices[0].isupper() else AnyCase
        return Annotated[Literal[key.choices], any_case], Field(key.default, description=" ".join(uses))
    if key.name.endswith("_g"):
        return Annotated[Number | None, _in_g(key.limits[1])], Field(key.default, description=" ".join(uses))
    number: Any = int if isinstance(key.default, int) else Number
    field = Field(key.default, ge=key.limits[0], le=key.limits[1], description=" ".join(uses))
    return number if key.default is not None else number | None, field


class _KindKeys(Section):
    kind: Annotated[Literal[KINDS], AnyCase] = Field(  # type: ignore[valid-type]
        "ntc", description="The target spectrum; see [target spectra](targets.md)."
    )
    ground: Annotated[str, UpperCase] = Field(
        "A", description="The site class that it is for, by its code's name for it. Unset, it follows `vs30`."
    )
    component: Annotated[Literal["horizontal", "vertical"], AnyCase] = Field(
        "horizontal", description="`vertical` selects vertical records, against the vertical spectrum."
    )


_code_fields: dict[str, Any] = {name: _field_of(key) for name, key in CODE_KEYS.items()}
_CodeKeys: Any = create_model("CodeKeys", __base__=_KindKeys, **_code_fields)


class TargetSettings(_CodeKeys):
    """The kind of target spectrum, then the keys of the codes' spectra, then those of the other kinds."""

    interpolation: Annotated[Literal["inverse-distance", "ruled"], AnyCase] = Field(
        "inverse-distance", description="`ntc`: how a site's ag, F0 and Tc* follow from the nodes around it."
    )
    file: PathText | None = Field(
        None,
        description="`spectrum`, `uhs`: the spectra. `conditional`: your medians and deviations, as the model; or "
        "OpenQuake's conditional spectrum.",
    )
    ordinates: list[tuple[Number, Number]] = Field(
        [], max_length=5000, description="`spectrum`: in place of a file, its rows of `[period in s, Sa in g]`."
    )
    quantity: Annotated[Literal["acceleration", "displacement"], AnyCase] = Field(
        "acceleration", description="`spectrum`: what its ordinates are."
    )
    units: Annotated[Literal["g", "m/s2", "cm/s2", "m", "cm", "mm"] | None, BeforeValidator(_unit_name)] = Field(
        None,
        description="The file's: `g`, `m/s2` or `cm/s2`; for displacements `m`, `cm` or `mm`. Unset: what its column's "
        "heading says, or else g for accelerations.",
    )
    column: str | None = Field(None, description="`spectrum`: the heading of the column to take, if there are several.")
    investigation_time: Number | None = Field(
        None, gt=0, description="For OpenQuake's spectra: the years that their probabilities refer to, if not stated."
    )
    period_s: Annotated[list[Annotated[Number, Field(ge=0, le=10)]], BeforeValidator(_periods)] = Field(
        [], max_length=100, description="`conditional`: the conditioning period, or a list of them for average Sa."
    )
    sa_g: Annotated[Number | None, _in_g(5.0)] = Field(
        None, description="`conditional`: the level there. Unset: the disaggregation's own, if it is for that period."
    )
    model: Annotated[
        Literal[tuple(MODELS)] | None,  # type: ignore[valid-type]
        BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value),
    ] = Field(None, description="`conditional`, `scenario`: `akkar2014`, `boore2014` or `boore2014-italy`.")
    vs30: Number | None = Field(None, ge=100, le=3000, description="`conditional`, `scenario`: the site's, in m/s.")
    epsilon: Number = Field(
        0.0, ge=-3, le=3, description="`scenario`: standard deviations above the median; 1 is the 84th percentile."
    )

    @model_validator(mode="after")
    def _suits_the_kind(self) -> Self:
        # Keys are told by their values, since a config may have been saved with every key in it.
        given = {key for key, field in TargetSettings.model_fields.items() if getattr(self, key) != field.default}
        if foreign := sorted(given - KEYS_OF_KIND[self.kind] - {"kind", "ground", "component"}):
            kinds = " or ".join(kind for kind, keys in KEYS_OF_KIND.items() if foreign[0] in keys)
            raise ValueError(f"{foreign[0]} does not apply to the kind {self.kind}. Leave it out, or set kind: {kinds}")
        if "component" in given and self.kind not in _VERTICAL_KINDS:
            kinds = " or ".join(_VERTICAL_KINDS)
            raise ValueError(f"component does not apply to the kind {self.kind}. Leave it out, or set kind: {kinds}")
        for name in sorted(given & CODE_KEYS.keys()):
            if CODE_KEYS[name].component not in (None, self.component):
                raise ValueError(f"{name} does not apply to the {self.component} spectrum. Leave it out")
        if self.units and (self.units in ("m", "cm", "mm")) != (self.quantity == "displacement"):
            raise SettingError(
                f"units is {self.units}, which is no unit of {self.quantity}. Correct units or quantity",
                "target.units",
                Note("unit_of_another_quantity"),
            )
        if self.ordinates and {"file", "column"} & given:
            raise ValueError("give either ordinates or a file, not both")
        if self.investigation_time and (self.ordinates or self.model):
            raise ValueError("investigation_time is for OpenQuake's files of spectra. Leave it out")
        if self.model and {"file", "units"} & given:
            raise ValueError("give either model, or a file of medians and deviations with its units, not both")
        if len(self.period_s) > 1 and (0 in self.period_s or len(set(self.period_s)) < len(self.period_s)):
            raise ValueError("period_s lists 0, or a period twice. Write decimal points, as in [0.2, 0.5, 1.0]")
        return self

    @property
    def missing(self) -> str | None:
        """What the kind still needs, as a sentence. It is no error yet: a list of sites may give it in a column."""
        if self.kind in CODE_OF_SPECTRUM:
            needed = CODE_OF_SPECTRUM[self.kind].needed_keys(vars(self))
        elif self.kind == "conditional":
            # A file may show its own conditioning period, which is known only once it has been read.
            needed = [] if self.file else ["period_s", "model", "vs30"]
        elif self.kind == "scenario":
            needed = ["model", "vs30"]
        else:
            needed = [] if self.ordinates else ["file"]
        absent = [key for key in needed if not getattr(self, key)]
        if not absent:
            return None
        names = " and ".join(f"target.{key}" + (f" ({_FLAGS[key]})" if key in _FLAGS else "") for key in absent)
        if self.kind == "ntc":
            return f"NTC's spectrum from your own values needs {names}. Give all three, or leave them to the table"
        return f"the kind {self.kind} on ground {self.ground} needs {names}. Give {'them' if absent[1:] else 'it'}"

    @property
    def reads_the_table(self) -> bool:
        """Whether the hazard comes from Italy's hazard table."""
        return self.kind == "ntc" and not any(getattr(self, key) for key in HAZARD_KEYS)

    @property
    def follows_return_period(self) -> bool:
        """False where the keys themselves fix the level of the spectrum."""
        if self.reads_the_table or self.kind == "uhs" or self.investigation_time:
            return True
        return self.kind == "conditional" and not self.sa_g

    @property
    def pair_measure(self) -> str | None:
        """The horizontal measure that the ground-motion model predicts."""
        return MODELS[self.model].pair_measure if self.model else None


class ScenarioSettings(Section):
    magnitude: Number | None = Field(None, ge=3, le=9.5, description="Mw of the earthquake behind the hazard.")
    distance_km: Number | None = Field(None, ge=0, le=1000, description="Its distance; the models take it as Rjb.")
    mechanism: Annotated[Literal["normal", "reverse", "strike-slip"] | None, BeforeValidator(_mechanism_name)] = Field(
        None, description="For the models: `normal`, `reverse` or `strike-slip`."
    )
    file: Annotated[list[PathText], OneOrMany] = Field(
        [], description="In their place, OpenQuake's disaggregation files (`*` is allowed), or a table of scenarios."
    )
    imt: str | None = Field(None, description="The intensity measure to take from those files, like `SA(0.2)`.")
    rupture_top_km: Number | None = Field(
        None,
        ge=0,
        le=50,
        description="The depth of the rupture's top, by which a disaggregation's Rrup gives the models' Rjb; 0 takes "
        "Rrup as Rjb. Unset: the mean depth at each magnitude.",
    )
    bins: Annotated[Literal["all", "mean"], AnyCase] = Field(
        "all", description="What a conditional spectrum takes of a disaggregation: every bin, or their mean."
    )
    windows: Annotated[Literal["none", "lower", "around"], AnyCase] = Field(
        "none",
        description="Narrow the screening's windows: `lower` starts them at the scenario, and `around` keeps "
        "records within 0.75 of its magnitude and a factor of 2.5 of its distance.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.magnitude is None) != (self.distance_km is None):
            absent = "scenario.magnitude" if self.magnitude is None else "scenario.distance_km"
            raise SettingError("give both magnitude and distance_km", absent, Note("scenario_needs_both"))
        if self.file and self.magnitude:
            raise ValueError("give either file, or magnitude and distance_km, not both")
        if self.imt and not self.file:
            raise ValueError("imt chooses within disaggregation files. Give file too, or leave it out")
        if self.rupture_top_km is not None and not self.file:
            raise ValueError("rupture_top_km is for the distances of disaggregation files. Give file, or leave it out")
        if self.mechanism and not (self.file or self.magnitude):
            raise ValueError("mechanism needs magnitude and distance_km. To choose records, set screening.mechanisms")
        return self
