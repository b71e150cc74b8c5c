"""What every rule script runs in: its arguments, its log, its receipt and its one error message."""

import argparse
import contextlib
import functools
import gc
import logging
import os
import resource
import secrets
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rockmotion.archives.staging import Entry
from rockmotion.base.errors import RockmotionError, describe
from rockmotion.base.files import write_bytes
from rockmotion.base.paths import Output
from rockmotion.base.progress import log
from rockmotion.pipeline import lock
from rockmotion.pipeline.receipts import Receipt, Receipts

if TYPE_CHECKING:
    from rockmotion.config.model import Config


@dataclass
class Job:
    output: Output
    receipt: Path
    inputs: list[Path]
    threads: int

    @functools.cached_property
    def config(self) -> "Config":
        from rockmotion.config.model import (
            Config,  # packing needs no config, and starts sooner without pydantic
        )

        return Config.model_validate_json(config_file(self.output).read_bytes())

    @functools.cached_property
    def receipts(self) -> Receipts:
        return Receipts(self.output)

    @property
    def after(self) -> list[Path]:
        """The receipts among the inputs."""
        return [path for path in self.inputs if path.is_relative_to(self.receipts.folder)]

    @property
    def part(self) -> str:
        """Which batch or set of figures this job is for."""
        return self.receipt.parent.name

    def done(self, key: Mapping[str, str], files: Iterable[Path] = (), entries: Iterable[Entry] = ()) -> None:
        receipts = self.receipts
        receipts.write(
            self.receipt,
            Receipt(dict(key), receipts.names(self.after), receipts.stamps(files), list(entries)),
        )

    def say_at_end(self, name: str, text: str) -> None:
        """Leave a message for the workflow to print after Snakemake's own last lines."""
        write_bytes(messages_folder(self.output) / name, text.encode(errors="replace"))


def config_file(output: Output) -> Path:
    return output.work / "config.json"


def messages_folder(output: Output) -> Path:
    return output.work / "messages"


def run_job(step: Callable[[Job], None]) -> None:
    parser = argparse.ArgumentParser(description=step.__doc__)
    parser.add_argument("--output", type=Path, required=True, help="the run's output folder")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--receipt", type=Path, nargs="?", const=Path(), default=Path())
    parser.add_argument("--inputs", type=Path, nargs="*", default=[])
    given = parser.parse_args()
    job = Job(Output(given.output), given.receipt, given.inputs, given.threads)
    gc.set_threshold(50_000, 20, 100)  # tables make many small objects, and hardly any cycles
    logging.raiseExceptions = False  # a full disk is reported once, below
    terminal, started = logging.StreamHandler(), time.monotonic()
    terminal.setLevel(logging.INFO)
    log.setLevel(logging.DEBUG)
    log.addHandler(terminal)
    try:
        log.addHandler(logging.FileHandler(given.log, "w", encoding="utf-8", errors="replace"))
        with lock.hold_job(job.output):
            step(job)
    except (RockmotionError, OSError) as error:
        with contextlib.suppress(OSError):
            job.say_at_end(f"error-{secrets.token_hex(4)}", describe(error))
            log.removeHandler(terminal)  # it gets the message once, at the end
        log.error(describe(error))
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        log.exception("This is a fault in rockmotion. Please report it, with this log.")
        sys.exit(1)
    finally:
        log.debug(f"Took {time.monotonic() - started:.1f} s; the largest process used {_peak_megabytes():.0f} MB")
    # Everything is written and closed; taking numba and matplotlib apart would add half a second to each job.
    logging.shutdown()
    os._exit(0)


def _peak_megabytes() -> float:
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
