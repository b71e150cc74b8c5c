"""Where the batches of a plan are kept."""

from pathlib import Path

from rockmotion.base.files import sha256_of_file
from rockmotion.base.paths import Output
from rockmotion.base.version import __version__


def batch_folder(output: Output) -> Path:
    return output.work / "batches"


def batch_files(output: Output) -> list[Path]:
    return sorted(batch_folder(output).glob("*.json"))


def batch_key(file: Path) -> dict[str, str]:
    return {"version": __version__, "batch": sha256_of_file(file)}
