"""Packing one batch."""

import functools

from rockmotion.archives.batches import Batch
from rockmotion.archives.layouts.registry import files_of
from rockmotion.archives.staging import Entry, Staging
from rockmotion.archives.zips import Zipper
from rockmotion.base.progress import tracked
from rockmotion.flatfile.waveform_store import WaveformStore
from rockmotion.planning.model import Archive


def pack(batch: Batch, staging: Staging) -> list[Entry]:
    """Stage each archive that is new, changed or damaged, and describe them all."""
    store, zipper, keys = WaveformStore(staging.output.waveforms), Zipper(), batch.keys()

    def render(archive: Archive) -> bytes:
        return zipper.zip(files_of(batch.layout, batch.delivery(archive, store)))

    archives = tracked(batch.plan.archives, len(keys), f"Packing a batch at {batch.plan.return_period} years")
    return [staging.put(archive.path, keys[archive.path], functools.partial(render, archive)) for archive in archives]
