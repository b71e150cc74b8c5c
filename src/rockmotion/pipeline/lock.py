"""One run at a time on an output folder, whichever folder it is started from. The system frees a killed run's lock."""

import errno
import fcntl
import time
from pathlib import Path
from typing import IO

from rockmotion.base.errors import RockmotionError
from rockmotion.base.paths import Output

_NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_ORPHANS_WAIT_S = 120.0


def hold_run(output: Output) -> IO[bytes]:
    """The lock is held until the returned file is closed."""
    return _hold(
        output.work / "run.lock",
        fcntl.LOCK_EX,
        0,
        f"{output.root}: another run is using it. Wait for that run to end.",
    )


def is_known(output: Output) -> bool:
    """Whether the lock can be taken without creating anything."""
    return (output.work / "run.lock").exists()


def hold_job(output: Output) -> IO[bytes]:
    return _hold(output.work / "jobs.lock", fcntl.LOCK_SH, _ORPHANS_WAIT_S, f"{output.root}: another run is using it.")


def wait_for_orphans(output: Output) -> None:
    """Jobs outlive a Snakemake that was killed alone."""
    message = f"{output.root}: jobs of an earlier run are still writing to it. Wait for them to end."
    _hold(output.work / "jobs.lock", fcntl.LOCK_EX, _ORPHANS_WAIT_S, message).close()


def _hold(path: Path, mode: int, wait_s: float, refusal: str) -> IO[bytes]:
    path.parent.mkdir(parents=True, exist_ok=True)
    file, deadline = path.open("a+b"), time.monotonic() + wait_s
    while True:
        try:
            fcntl.flock(file, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                file.close()
                raise RockmotionError(refusal) from None
            time.sleep(0.1)
            continue
        except OSError as error:
            if error.errno not in _NO_LOCKS_HERE:  # there, Snakemake's own lock has to do
                raise
        return file
