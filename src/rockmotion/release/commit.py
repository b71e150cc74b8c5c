"""Moving a whole release from the staging folder into `public/`. Doing it twice does no harm."""

import contextlib
import shutil
from collections.abc import Sequence

from rockmotion.archives.staging import Entry, Staging
from rockmotion.base.errors import RockmotionError
from rockmotion.release.sums import SUMS

# What runs write. Anything else in public/ is the operator's own, and stays.
_OURS = ("TR*/TR*_ID*.zip", "map/**/*.js", "map/*.css", "report/*.png", "report/index.html")


def commit(staging: Staging, entries: Sequence[Entry]) -> None:
    public, located = staging.output.public, [(entry, staging.location(entry)) for entry in entries]
    for entry, folder in located:
        if folder is None:
            raise RockmotionError(
                f"{public / entry.path}: changed or deleted during the run. Run the same command again."
            )
    # The lists go last, so that they never name a file that is not there.
    for entry, folder in sorted(located, key=lambda pair: ("/" not in pair[0].path, pair[0].path == SUMS)):
        if folder and folder != public:
            (public / entry.path).parent.mkdir(parents=True, exist_ok=True)
            (folder / entry.path).replace(public / entry.path)
    wanted = {public / entry.path for entry in entries}
    for stale in {file for pattern in _OURS for file in public.glob(pattern)} - wanted:
        stale.unlink()
        with contextlib.suppress(OSError):
            stale.parent.rmdir()
    staging.record(entries)
    shutil.rmtree(staging.output.staged, ignore_errors=True)
