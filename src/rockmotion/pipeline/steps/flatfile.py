"""The processed, screened flatfile."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rockmotion.base.errors import RockmotionError
from rockmotion.base.files import write_json
from rockmotion.base.progress import log
from rockmotion.config.model import Config
from rockmotion.download.esm_cache import EsmCache
from rockmotion.flatfile.build import collector_for, screen_for
from rockmotion.flatfile.model import Flatfile
from rockmotion.flatfile.store import write_flatfile
from rockmotion.flatfile.views import write_views
from rockmotion.pipeline import inputs, keys
from rockmotion.pipeline.job import Job
from rockmotion.planning.kept import Kept, read_kept


def build_flatfile(job: Job) -> None:
    """Process new and changed records, and screen them all."""
    builder = FlatfileBuilder(job.config, job.threads)
    flatfile = builder.build()
    job.done(builder.key, builder.save(flatfile))


def kept_selections(config: Config) -> Kept:
    return Kept() if config.selection.afresh else read_kept(config.kept_file)


@dataclass
class FlatfileBuilder:
    config: Config
    threads: int
    key: keys.Key = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._collector = collector_for(self.config, self.threads)

    def build(self, unavailable_now: Mapping[str, str] | None = None) -> Flatfile:
        config = self.config
        own, downloaded = inputs.own_files(config), inputs.downloaded_files(config)
        self.key = keys.flatfile(config, own, downloaded)
        set_aside = EsmCache(config).set_aside()
        in_use = {key: component.file for key, component in kept_selections(config).components.items()}
        screen = screen_for(config, {**set_aside, **(unavailable_now or {})}, in_use)
        flatfile = screen.apply(self._collector.collect(own + downloaded))
        write_json(inputs.last_scan_file(config), own + downloaded)
        return flatfile

    def save(self, flatfile: Flatfile) -> list[Path]:
        """Write the flatfile and its views; returns every file that later steps rely on."""
        output, collector = self.config.paths, self._collector
        write_flatfile(output.flatfile, flatfile)
        write_views(output.root, flatfile)
        for stale in set(collector.cache.glob("*")) - collector.cache_files:
            stale.unlink()
        if not any(row.pga_m_s2 for row in flatfile.rows):
            raise RockmotionError(
                f"No record could be read from {', '.join(self.config.records.sources) or 'the flatfiles'}. "
                f"{output.root / 'rejected.csv'} gives the cause for each file."
            )
        accepted = sum(not row.test for row in flatfile.rows)
        log.info(
            f"Flatfile: {accepted:,} of {sum(bool(row.pga_m_s2) for row in flatfile.rows):,} components "
            "pass the screening"
        )
        waveforms = sorted({collector.store.path(row.waveform) for row in flatfile.rows if row.waveform})
        return [output.flatfile, output.root / "flatfile.csv", output.root / "rejected.csv", *waveforms]
