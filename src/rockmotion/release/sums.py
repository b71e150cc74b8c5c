"""`SHA256SUMS`: the list of a release's files, as `sha256sum -c` reads it."""

import re
from collections.abc import Mapping
from pathlib import Path

from rockmotion.base.errors import RockmotionError

SUMS = "SHA256SUMS"
# Only names like ours: these paths reach commands on the file server.
_LINE = re.compile(r"([0-9a-f]{64}) [ *]((?:\w[\w.-]*/)*\w[\w.-]*)", re.ASCII)


def sums_bytes(sha256_by_path: Mapping[str, str]) -> bytes:
    return "".join(f"{sha256_by_path[path]}  {path}\n" for path in sorted(sha256_by_path)).encode()


def parse_sums(text: str, name: str) -> dict[str, str]:
    sums = {}
    for number, line in enumerate(text.splitlines(), start=1):
        if not (match := _LINE.fullmatch(line)):
            raise RockmotionError(
                f"{name}, line {number}: not a checksum and a path. Run the pipeline again to rewrite it."
            )
        sums[match[2]] = match[1]
    return sums


def read_sums(public: Path) -> dict[str, str]:
    if not (public / SUMS).is_file():
        raise RockmotionError(f"{public / SUMS}: missing, so this is no complete result. Run the pipeline to its end.")
    return parse_sums((public / SUMS).read_text(errors="replace"), str(public / SUMS))
