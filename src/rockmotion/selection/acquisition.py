"""Selecting from a database's table before its waveforms are at hand.

Records are chosen by their tabulated response spectra, and only those are downloaded. The selection is then repeated,
because a waveform can be missing, fail the screening, or differ from its row.
"""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rockmotion.base.errors import RockmotionError
from rockmotion.base.files import fingerprint, read_json_or_none, update_bytes, write_json
from rockmotion.base.notes import Note
from rockmotion.base.progress import announce, log, tracked
from rockmotion.config.model import Config
from rockmotion.download.esm_cache import EsmCache
from rockmotion.records.containers import UNREAD
from rockmotion.records.flatfile import kept
from rockmotion.records.flatfile.collect import Collector
from rockmotion.records.flatfile.columns import without_garbage_collection
from rockmotion.records.flatfile.model import Component, Flatfile
from rockmotion.records.flatfile.screening import Screen, screen_for
from rockmotion.records.flatfile.waveform_store import WaveformStore
from rockmotion.records.model import ESM, K_NET, KIK_NET, NGA_WEST2, Metadata
from rockmotion.records.sources import SourceFile
from rockmotion.selection.library import Library
from rockmotion.selection.library_files import LAST_SCAN, SCREENED, downloaded_files, own_files, read_last_scan
from rockmotion.selection.plan import Plan
from rockmotion.selection.saved_recordings import SavedRecordings
from rockmotion.selection.saved_selections import SavedSelections

_FAULTS_IN_A_ROW = 3  # After this many, the service itself is taken to be down.
_RSNS_A_SEARCH = 100  # PEER's search form takes this many record numbers at a time.
_LAST_COLLECTED: dict[str, tuple[Flatfile, set[Path]]] = {}
"""At most one flatfile and its processed files, by a fingerprint of all that it was made from."""

Select = Callable[[Library, SavedSelections], list[Plan]]
"""A function that makes plans from a library, and from the sets that the round before it chose."""


@dataclass
class FlatfileBuilder:
    """Builds a config's screened flatfile, as often as asked. Only new and changed files are processed."""

    config: Config
    cache: Path
    """A folder for the processed records."""
    workers: int = 1
    saved: SavedSelections = field(default_factory=SavedSelections)
    keeps_screened: bool = False
    """Whether a flatfile that has a database's rows is kept, for later calls with the same inputs."""
    has_built: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.store = WaveformStore(self.cache / "waveforms")
        self.collector = Collector(self.config.records, self.cache / "records", self.store, self.workers)

    def build(self, unavailable_now: Mapping[str, str] | None = None) -> Flatfile:
        """The screened flatfile. `unavailable_now` names recordings to leave out this time, each with its reason."""
        last_scan = read_last_scan(self.cache)
        files = own_files(self.config, last_scan) + downloaded_files(self.config, last_scan)
        in_use = {key: component.file for key, component in self.saved.components.items()}
        cache = EsmCache(self.config)
        screen = screen_for(self.config, {**cache.set_aside(), **(unavailable_now or {})}, in_use)
        screen = replace(screen, store=self.store)
        with without_garbage_collection():
            file = self._screened_file(files, screen) if self.keeps_screened else None
            if not (file and (flatfile := self._kept(file))):
                flatfile = screen.apply(self._collected(cache.without_outdated(files)))
                is_worth_keeping = file and _has_listings(flatfile) and _would_be_the_same_again(flatfile, files)
                if file and is_worth_keeping and file == self._screened_file(files, screen):
                    kept.keep_flatfile(file, flatfile, [used.name for used in self.collector.cache_files])
        write_json(self.cache / LAST_SCAN, files)
        self.has_built = True
        return flatfile

    def _collected(self, files: list[SourceFile]) -> Flatfile:
        """The unscreened flatfile. The last of record files alone stays in memory, for whoever selects again."""
        if not self.keeps_screened:
            return self.collector.collect(files)
        name = fingerprint(str(self.cache), _contents(files), self.config.records.model_dump_json())
        flatfile, cache_files = _LAST_COLLECTED.get(name, (None, set()))
        if flatfile and all(map(self.store.has, flatfile.waveforms)):
            self.collector.cache_files = set(cache_files)
            return flatfile
        flatfile = self.collector.collect(files)
        _LAST_COLLECTED.clear()
        if _would_be_the_same_again(flatfile, files) and not _has_listings(flatfile):
            _LAST_COLLECTED[name] = flatfile, set(self.collector.cache_files)
        return flatfile

    def _screened_file(self, files: Sequence[SourceFile], screen: Screen) -> Path:
        """Its name covers all that `build` reads."""
        # The rows that each download goes with decide whether it is outdated.
        noted = [EsmCache(self.config).rows_of_zip(file.sha256) for file in files if file.role == "downloaded"]
        settings = self.config.records.model_dump_json()
        return self.cache / SCREENED / kept.file_name(_contents(files), noted, settings, screen.inputs)

    def _kept(self, file: Path) -> Flatfile | None:
        """The flatfile that was kept there, if it is whole and so are its waveforms."""
        if (found := kept.kept_flatfile(file)) is None or not all(map(self.store.has, found[0].waveforms)):
            return None
        flatfile, cache_names = found
        self.collector.cache_files = {self.collector.cache / name for name in cache_names}
        with contextlib.suppress(OSError):
            os.utime(file)  # Those that were used last are the last to be deleted.
        return flatfile


def _contents(files: Sequence[SourceFile]) -> list[tuple[str, ...]]:
    return [(file.path, file.name, file.role, file.sha256) for file in files]


def _has_listings(flatfile: Flatfile) -> bool:
    """Whether it has a database's rows. Those are too many to hold in memory, and slow to screen again."""
    return any(row.pga_m_s2 and not row.waveform for row in flatfile.rows)


def _would_be_the_same_again(flatfile: Flatfile, files: Sequence[SourceFile]) -> bool:
    """A file that was changed or not read might give other rows next time."""
    has_read_all = not any(UNREAD in row.reason for row in flatfile.in_play.values())
    return has_read_all and all(file.is_as_scanned for file in files)


def select_with_waveforms(
    select: Select, flatfile: Flatfile, builder: FlatfileBuilder, drafts_file: Path, list_file: Path
) -> tuple[Flatfile, Library, list[Plan]]:
    """Plans whose records all have their waveforms, and the flatfile and library that they were chosen from.

    Waveforms that cannot be downloaded are listed in an error, and in `list_file`. The chosen sets wait in
    `drafts_file`, so that the next call carries on with what the operator has fetched.
    """
    config = builder.config
    downloads: _Downloads | None = None
    drafts = read_json_or_none(drafts_file, SavedSelections) or SavedSelections()
    saved_recordings = SavedRecordings(config, builder.saved)
    while True:  # Each round downloads or sets aside at least one recording, so the loop ends.
        if builder.saved.components and saved_recordings.download_missing(flatfile):
            del flatfile
            flatfile = builder.build(downloads.faulty if downloads else None)
            continue
        library = Library.of(flatfile, config, builder.store)
        plans = select(library, drafts)
        if not (awaited := _awaited(plans)):
            drafts_file.unlink(missing_ok=True)
            list_file.unlink(missing_ok=True)
            return flatfile, library, plans
        write_json(drafts_file, drafts := SavedSelections.of(plans))
        from_esm = {key: row for key, row in awaited.items() if row.metadata.database == ESM}
        if not (from_esm and config.records.esm.download):
            inbox = (config.records.sources or ["a source folder"])[0]
            text = instructions([row.metadata for row in awaited.values()], inbox)
            update_bytes(list_file, f"{text}\n".encode())
            raise RockmotionError(f"{text}\n  This list is also in {list_file}.")
        downloads = downloads or _Downloads(config)
        del flatfile, library  # Those of a whole database are large, so they are freed before the next are built.
        downloads.get(from_esm)
        flatfile = builder.build(downloads.faulty)


def instructions(recordings: Sequence[Metadata], folder: str) -> str:
    """What the operator must fetch by hand, from databases that need a login."""
    lines = [f"The chosen sets need {len(recordings)} recordings that are not here yet."]
    rsns = sorted((str(r.record_id) for r in recordings if r.database == NGA_WEST2), key=lambda rsn: (len(rsn), rsn))
    if rsns:
        lines.append(
            "  PEER (ngawest2.berkeley.edu): paste each line into the field RSN(s), and download the "
            "time series unscaled."
        )
        lines += [
            f"    {','.join(rsns[start : start + _RSNS_A_SEARCH])}" for start in range(0, len(rsns), _RSNS_A_SEARCH)
        ]
    for database in sorted({str(r.database) for r in recordings} - {NGA_WEST2}):
        is_nied = database in (KIK_NET, K_NET)
        lines.append(f"  {database} (NIED, kyoshin.bosai.go.jp), in ASCII format:" if is_nied else f"  {database}:")
        lines += sorted(
            f"    station {r.station}, event {r.event_id or r.event_name} ({r.event_time or 'no date'} UTC)"
            for r in recordings
            if r.database == database
        )
    lines.append(f"  Put the downloads, as they arrive, in {folder} and run the same command again.")
    lines.append("  List any that you cannot get under screening.exclude.records, and others will be chosen.")
    return "\n".join(lines)


def _awaited(plans: Sequence[Plan]) -> dict[str, Component]:
    """A row of each recording that the plans need and that is not here, by the recording's key."""
    rows = (row for plan in plans for record in plan.members.values() for row in record.components)
    return dict(sorted({row.recording_key: row for row in rows if row.waveform is None}.items()))


class _Downloads:
    """The downloads from ESM in one run. A recording that fails is set aside, unless the service seems to be down."""

    def __init__(self, config: Config) -> None:
        from rockmotion.download.esm import EsmService  # It loads the HTTP library, which is slow.

        self.faulty: dict[str, str] = {}
        """Recordings that the service failed on. They are set aside for this run only."""
        self._service, self._faults_in_a_row = EsmService(EsmCache(config)), 0
        self._refusals: dict[str, str] = {}

    def get(self, wanted: Mapping[str, Component]) -> None:
        from rockmotion.download.http import DownloadError

        announce(f"Downloading {len(wanted):,} recordings from ESM", Note("progress_downloads", {"count": len(wanted)}))
        for key, row in tracked(wanted.items(), len(wanted), "Downloads"):
            try:
                refusal = self._service.download_recording(row.metadata)
            except DownloadError:
                self._faults_in_a_row += 1
                if self._faults_in_a_row == _FAULTS_IN_A_ROW or not self._service.client.has_connected:
                    raise
                log.info(f"Set aside {row.metadata.record_id} for this run: the service keeps failing on it")
                self.faulty[key] = "ESM's service kept failing on it"
                continue
            self._faults_in_a_row = 0
            if refusal:
                self._refusals[key] = refusal
            if not refusal or len(self._refusals) == _FAULTS_IN_A_ROW:
                self._believe_refusals(has_just_sent_one=not refusal)
        if self._refusals or self._faults_in_a_row:
            self._believe_refusals(has_just_sent_one=False)

    def _believe_refusals(self, has_just_sent_one: bool) -> None:
        """Remember them for later runs, but only if the service goes on to send another recording."""
        from rockmotion.download.http import DownloadError

        try:
            if not has_just_sent_one:
                self._service.evidence.check_waveform_service(self._service.cache.table())
        except DownloadError as error:
            raise DownloadError(
                f"The chosen recordings could not be downloaded from ESM ({error}). Run again later. "
                "`rockmotion check-services` shows whether the service is back."
            ) from None
        for key, refusal in self._refusals.items():
            log.info(f"Set aside {key.partition(':')[2]}: {refusal}")
            self._service.cache.put_aside(key, refusal)
        self._refusals.clear()
