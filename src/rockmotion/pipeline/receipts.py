"""Receipts: the only outputs that Snakemake is told of.

Snakemake deletes a job's outputs before it reruns the job, and judges files by their times. We need neither:
results must outlive a failed update, and only content may count. So each job writes its real files itself,
then a numbered receipt. While the last receipt holds, the workflow asks for that one and the job is skipped;
otherwise it asks for the next number. Finding out changes nothing on disk, so dry runs are exact.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rockmotion.archives.staging import Entry, Staging, stamp_of
from rockmotion.base.files import read_json, read_json_or_none, write_json
from rockmotion.base.paths import Output


@dataclass(frozen=True)
class Receipt:
    key: dict[str, str]
    """Hashes of the settings and the input files that the job used."""
    after: list[str]
    """The receipts of the jobs that it built on."""
    files: dict[str, tuple[int, int] | None] = field(default_factory=dict)
    """The size and time of what it wrote, relative to the output folder."""
    entries: list[Entry] = field(default_factory=list)
    """What it made for `public/`."""


@dataclass
class Receipts:
    output: Output

    def __post_init__(self) -> None:
        self.folder = self.output.work / "receipts"
        self._staging = Staging(self.output)

    def last(self, step: str) -> Path:
        numbers = [int(path.stem) for path in (self.folder / step).glob("*.json") if path.stem.isdigit()]
        return self.folder / step / f"{max(numbers, default=0)}.json"

    def wanted(self, step: str, key: Mapping[str, str], after: Sequence[Path] = ()) -> Path:
        """The last receipt if it still holds, or else the next."""
        last = self.last(step)
        receipt = read_json_or_none(last, Receipt)
        holds = (
            receipt is not None
            and (receipt.key, receipt.after) == (key, self.names(after))
            and all(stamp_of(self.output.root / name) == stamp for name, stamp in receipt.files.items())
            and all(map(self._staging.location, receipt.entries))
        )
        return last if holds else last.with_stem(str(int(last.stem) + 1))

    def read(self, path: Path) -> Receipt:
        return read_json(path, Receipt)

    def write(self, path: Path, receipt: Receipt) -> None:
        write_json(path, receipt)
        for earlier in set(path.parent.glob("*.json")) - {path}:
            earlier.unlink()

    def amend(self, step: str, key: Mapping[str, str], files: Iterable[Path] | None = None) -> None:
        """Note that a later job changed one of `step`'s inputs in a way that leaves its result true."""
        path = self.last(step)
        receipt, times = self.read(path), path.stat()
        write_json(
            path,
            replace(
                receipt,
                key={**receipt.key, **key},
                files=receipt.files if files is None else self.stamps(files),
            ),
        )
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))

    def names(self, paths: Iterable[Path]) -> list[str]:
        return sorted(path.relative_to(self.folder).as_posix() for path in paths)

    def stamps(self, files: Iterable[Path]) -> dict[str, tuple[int, int] | None]:
        return {file.relative_to(self.output.root).as_posix(): stamp_of(file) for file in files}
