"""`request.yaml`: a config that also holds the place, so that it repeats one selection.

Its section `request` has what no config key can say. A spectrum's file goes into it whole, so that the request can be
passed on, and still gives the same set after that file has been edited.
"""

import base64
import binascii
import contextlib
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import Field, ValidationError, model_validator

from rockmotion.base.errors import RockmotionError
from rockmotion.base.files import cache_folder, sha256_of, update_bytes
from rockmotion.config.fields import Number, OneOrMany, Section
from rockmotion.config.load import nested_keys, single_keys
from rockmotion.output.folder import REQUEST_HEADING

MOST_SPECTRUM_BYTES = 300_000
"""A larger file is named by its path, since a config has a size limit too."""
_SPECTRA_KEPT = 200
# The config's reader alters these, as word processors put them in.
_ALTERED_ON_READING = re.compile("[\xa0\u201c\u201d]")


class SpectrumFile(Section):
    name: str
    text: str | None = None
    base64: str | None = None
    """In place of `text`, for a workbook or a file that is not in UTF-8."""

    @classmethod
    def of(cls, name: str, data: bytes) -> "SpectrumFile":
        with contextlib.suppress(UnicodeDecodeError):
            return cls(name=name, text=data.decode())
        return cls(name=name, base64=base64.b64encode(data).decode())

    @property
    def data(self) -> bytes:
        try:
            return base64.b64decode(self.base64, validate=True) if self.base64 else (self.text or "").encode()
        except (binascii.Error, ValueError):
            raise RockmotionError(f"The spectrum '{self.name}' in the request is damaged. Give it again.") from None

    def on_disk(self) -> Path:
        """A copy in the cache, under its own name, since the sheet quotes that."""
        if (root := cache_folder("spectra")) is None:
            raise RockmotionError("No cache folder can be written. Set ROCKMOTION_CACHE to one that can.")
        name = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", self.name)[-100:].strip(". ") or "spectrum"
        update_bytes(file := root / sha256_of(self.data)[:16] / name, self.data)
        os.utime(file.parent)
        with contextlib.suppress(OSError):  # Another call may be tidying too.
            for unused in sorted(root.iterdir(), key=lambda folder: -folder.stat().st_mtime)[_SPECTRA_KEPT:]:
                shutil.rmtree(unused)
        return file


class Asked(Section):
    """The section `request`. Its keys are named after the arguments of `rockmotion.select`."""

    place: str | None = None
    province: str | None = None
    datum: str | None = None
    return_period: Number | None = None
    limit_state: tuple[str, Number, str] | None = None
    from_output: str | None = None
    own_settings: bool = False
    """With `from_output`: that run gives its records and its hazard, but none of its settings of a selection."""
    exports: Annotated[list[str], OneOrMany] = Field([])
    spectrum: SpectrumFile | None = None

    @model_validator(mode="after")
    def _has_one_return_period(self) -> Self:
        if self.limit_state and self.return_period:
            raise ValueError("give either limit_state or return_period, not both")
        return self


@dataclass(frozen=True)
class RequestFile:
    asked: Asked
    keys: Mapping[str, Any] = field(default_factory=dict)
    """Dotted config keys. With `from_output` they go on top of that run's."""

    @classmethod
    def in_settings(cls, settings: Mapping[str, Any], source: str) -> "RequestFile | None":
        """From the content of a config file. None if that is an ordinary config."""
        if "request" not in settings:
            return None
        try:
            asked = Asked.model_validate(settings["request"] or {})
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, ("request", *problem["loc"])))
            fault = problem["msg"].lower().removeprefix("value error, ")
            raise RockmotionError(
                f"{source}: {key}: {fault}. Correct it, or write the file again with `select`."
            ) from None
        return cls(asked, dict(single_keys(item for item in settings.items() if item[0] != "request")))

    def with_output(self, layout: str | None, exports: list[str]) -> "RequestFile":
        """The same request, for these files. With no `layout` it keeps its own."""
        keys = {**self.keys, "archive.layout": layout} if layout else self.keys
        return RequestFile(self.asked.model_copy(update={"exports": exports}), keys)

    def to_bytes(self) -> bytes:
        keys = nested_keys(dict(sorted(self.keys.items())))
        content = {"request": self.asked.model_dump(mode="json", exclude_defaults=True), **keys}
        text = yaml.safe_dump(content, allow_unicode=True, sort_keys=False, default_flow_style=None, width=120)
        if _ALTERED_ON_READING.search(text):
            text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=120)
        return f"{REQUEST_HEADING}\n{text}".encode(errors="replace")
