"""The archives, a batch at a time."""

import shutil

from rockmotion.archives.batches import Batch
from rockmotion.archives.packing import pack
from rockmotion.archives.staging import Staging
from rockmotion.base.errors import RockmotionError
from rockmotion.base.files import read_json
from rockmotion.base.progress import log
from rockmotion.pipeline.batch_files import batch_folder, batch_key
from rockmotion.pipeline.job import Job
from rockmotion.pipeline.receipts import Receipt

_SPARE_BYTES = 20_000_000  # for the map, the report and the lists


def check_space(job: Job) -> None:
    """Stop before packing if the archives that are due would not fit on the disk."""
    staging, needed_bytes = Staging(job.output), _SPARE_BYTES
    for file in job.inputs:
        batch = read_json(file, Batch)
        keys = batch.keys()
        for archive in batch.plan.archives:
            if not (job.output.staged / archive.path).exists() and not staging.unchanged(
                archive.path, keys[archive.path]
            ):
                needed_bytes += batch.estimated_bytes(archive)
    free_bytes = shutil.disk_usage(job.output.root).free
    if needed_bytes > free_bytes:
        raise RockmotionError(
            f"{job.output.root}: the archives need about {needed_bytes / 1e6:,.0f} MB, and the disk has "
            f"{free_bytes / 1e6:,.0f} MB "
            "free. Free some space, set output to another disk, or run only the target plan."
        )
    job.done({})


def pack_archives(job: Job) -> None:
    """Write the archives of one batch that are new, changed or damaged."""
    file = batch_folder(job.output) / f"{job.part}.json"
    key, entries = batch_key(file), pack(read_json(file, Batch), Staging(job.output))
    log.info(f"Batch {job.part}: {len(entries):,} archives are ready")
    job.receipts.write(job.receipt, Receipt(key, after=[], entries=entries))
