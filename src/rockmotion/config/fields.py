"""The kinds of value that settings take, as people type them."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from rockmotion.base.errors import SettingError
from rockmotion.base.notes import Note
from rockmotion.codes.criteria import UNLIMITED


class Section(BaseModel):
    """A group of keys in the config."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)


def _decimal_point(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number")
    return value.replace(",", ".") if isinstance(value, str) else value


def _two_values(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]
    if isinstance(value, str) and ";" in value:
        return [part.strip() for part in value.split(";")]
    if isinstance(value, list | tuple) and len(value) > 2:
        raise ValueError(
            f"{len(value)} values where 2 are needed. A decimal comma splits a number inside [ ]: "
            "write decimal points, as in [4.5, 7.7]"
        )
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= pair[0] < pair[1]:
        raise SettingError("write [lowest, highest], neither of them negative", "", Note("not_negative"))
    return pair


def _open_ended(value: Any) -> Any:
    is_open = isinstance(value, list | tuple) and len(value) == 2 and str(value[1]).lower() in ("none", "inf", ".inf")
    return [value[0], UNLIMITED] if is_open else value


def _as_misfits(pair: tuple[float, float]) -> tuple[float, float]:
    """[-0.1, 0.3], or the same tolerance as ratios to the target: [0.9, 1.3]."""
    if pair[0] >= 0.5 and pair[1] > 1:
        pair = round(pair[0] - 1, 9), pair[1] if pair[1] == UNLIMITED else round(pair[1] - 1, 9)
    if not -1 < pair[0] < min(pair[1], 0.5) or 3 < pair[1] < UNLIMITED:
        raise ValueError("write fractions of the target, as in [-0.1, 0.3] for −10 % to +30 %; null for no upper limit")
    return pair


def _as_ratios(pair: tuple[float, float]) -> tuple[float, float]:
    """[0.5, 1.3], or the same limits as misfits: [-0.5, 0.3]."""
    if -1 <= pair[0] < 0:
        pair = round(pair[0] + 1, 9), pair[1] if pair[1] == UNLIMITED else round(pair[1] + 1, 9)
    if not 0 <= pair[0] < min(pair[1], 3) or pair[1] < 0.8:
        raise SettingError(
            "write ratios to the target, as in [0.9, 1.3]; null for no upper limit", "", Note("not_ratios")
        )
    return pair


def _as_list(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, str | int) else value


def _lower_case(value: Any) -> Any:
    return "none" if value is None else value.strip().lower() if isinstance(value, str) else value


def _upper_case(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _forward_slashes(path: str) -> str:
    if not path.strip():
        raise ValueError("the path is empty")
    return re.sub(r"\\", "/", path)


Number = Annotated[float, BeforeValidator(_decimal_point)]
Window = Annotated[tuple[Number, Number], BeforeValidator(_two_values), AfterValidator(_ascending)]
_Limits = Annotated[tuple[Number, Number], BeforeValidator(_open_ended), BeforeValidator(_two_values)]
Band = Annotated[_Limits, AfterValidator(_as_misfits)]
Ratios = Annotated[_Limits, AfterValidator(_as_ratios)]
ReturnPeriod = Annotated[int, Field(ge=1, le=1_000_000)]
PathText = Annotated[str, AfterValidator(_forward_slashes)]
OneOrMany = BeforeValidator(_as_list)
AnyCase = BeforeValidator(_lower_case)
UpperCase = BeforeValidator(_upper_case)
