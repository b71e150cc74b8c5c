"""The kinds of value that settings take, as people type them."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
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
        raise ValueError("write [lowest, highest], neither of them negative")
    return pair


def _as_list(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, str | int) else value


def _lower_case(value: Any) -> Any:
    return "none" if value is None else value.strip().lower() if isinstance(value, str) else value


def _forward_slashes(path: str) -> str:
    if not path.strip():
        raise ValueError("the path is empty")
    return re.sub(r"\\", "/", path)


Number = Annotated[float, BeforeValidator(_decimal_point)]
Window = Annotated[tuple[Number, Number], BeforeValidator(_two_values), AfterValidator(_ascending)]
ReturnPeriod = Annotated[int, Field(ge=30, le=2475)]
PathText = Annotated[str, AfterValidator(_forward_slashes)]
OneOrMany = BeforeValidator(_as_list)
AnyCase = BeforeValidator(_lower_case)
