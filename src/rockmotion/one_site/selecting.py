"""Selecting records for one site's own target spectrum. `rockmotion select` and the API both come through here."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rockmotion.base.errors import NoSetError, RockmotionError
from rockmotion.base.files import fingerprint, write_bytes, write_json
from rockmotion.base.notes import Note, Severity
from rockmotion.base.parallel import held_lock
from rockmotion.base.paths import Output
from rockmotion.config.model import Config
from rockmotion.config.selection import Zoning
from rockmotion.download.esm_cache import EsmCache
from rockmotion.one_site.library_cache import LibraryCache, library_cache
from rockmotion.one_site.request import Request
from rockmotion.one_site.resolving import resolve_request
from rockmotion.one_site.scenario_pull import pulls_to_try
from rockmotion.one_site.selected_set import SelectedSet
from rockmotion.records.flatfile.model import Flatfile
from rockmotion.records.flatfile.waveform_store import ReadOnlyStore, WaveformStore
from rockmotion.selection.acquisition import FlatfileBuilder, select_with_waveforms
from rockmotion.selection.library import Library
from rockmotion.selection.library_files import check_library_files
from rockmotion.selection.plan import Plan, records_of
from rockmotion.selection.planner import select_alternatives
from rockmotion.selection.proof import notes_on_advice
from rockmotion.selection.record_set import RecordSet, missing_verticals, notes_on_chosen_files
from rockmotion.selection.saved_selections import SavedSelections
from rockmotion.selection.settings import SelectionSettings
from rockmotion.selection.sf3 import SITE_MARGIN
from rockmotion.selection.zoning import Zone
from rockmotion.sites.italy.mps04 import advice_on_a_scenario


def select_for(request: Request, workers: int = 1) -> SelectedSet:
    """The first set, which holds any alternatives. `workers` processes read the records that are new."""
    asked = resolve_request(request)
    config, site, run, years = asked.config, asked.site, asked.run, asked.return_period
    selector = _Selector(config, Zone.alone(round(years) if years else None, site))
    if run and run.has_library_for(config):
        flatfile, store = run.library(config)
        plans = selector.choose(Library.of(flatfile, config, store), SavedSelections())
        waveforms = _in_memory(plans, store)
    else:
        flatfile, plans, waveforms = _select_from_sources(selector, workers)

    notes = [*asked.notes, *library_notes(flatfile, config), *config.not_for_design([site.target])]
    notes += advice_on_a_scenario(site)
    if run and run.staleness:
        notes.insert(0, run.staleness)

    def record_set_of(plan: Plan, of_the_search: list[Note]) -> RecordSet:
        records = records_of([plan])
        on_its_records = list(notes_on_chosen_files(flatfile.notes, records))
        if config.archive.vertical:
            on_its_records += missing_verticals(records)
        return replace(
            RecordSet.of(plan, plan.archives[0], selector.settings.criteria, waveforms),
            return_period=years,
            label=site.label,
            limit_state=asked.limit_state,
            hazard_origin=asked.hazard_origin,
            run_name=run.config.name if run else "",
            given_notes=(*notes, *on_its_records, *of_the_search),
        )

    run_output = run.output.root.resolve() if run else None
    record_sets = map(record_set_of, plans, selector.notes)
    first, *others = (SelectedSet.of(record_set, config.archive.layout, run_output) for record_set in record_sets)
    return replace(first, alternatives=tuple(others), _request=asked.file)


def settings_for_one_site(config: Config) -> SelectionSettings:
    """One site is in none of a run's zones, so their windows do not apply to it."""
    windows = [window for window in config.screening.windows if not window.zone]
    screening = config.screening.model_copy(update={"windows": windows})
    return replace(SelectionSettings.of(config), zoning=Zoning(), screening=screening)


def screened_flatfile(config: Config) -> Flatfile:
    """The flatfile that a selection with this config starts from."""
    with _builder_for(config, 1) as (builder, _):
        return builder.build()


class _Selector:
    """Selects for a zone of one site. Afterwards, `settings` has the margin and the scaling of the chosen sets."""

    def __init__(self, config: Config, zone: Zone) -> None:
        self.config, self.zone = config, zone
        self.pulls = pulls_to_try(config, zone.parent)
        self._asked = self.settings = settings_for_one_site(config)
        self.settings.check_against([zone])  # This comes before any record is read or downloaded.
        self.notes: list[list[Note]] = []
        """For each of the chosen sets, what the search has to say of it."""

    def choose(self, library: Library, drafts: SavedSelections) -> list[Plan]:
        """The sets of the first attempt that gives any. If none does, the last one's error stands."""
        count, best_draft = self.config.selection.alternatives, replace(drafts, sets=drafts.sets[:1])
        libraries = [library.only_here(), library] if drafts.sets else [library]
        *first_tries, last_try = self._attempts(libraries)

        def attempt(one: Library, settings: SelectionSettings) -> list[Plan]:
            self.settings = settings
            plans = select_alternatives(self.zone, one, settings, count, best_draft)
            self.notes = [list(self._notes_on(plan, library)) for plan in plans]
            return plans

        for one, settings in first_tries:
            with contextlib.suppress(NoSetError):
                return attempt(one, settings)
        try:
            return attempt(*last_try)
        except NoSetError as error:
            raise _for_one_set(error) if count > 1 and error.remedies else error from None

    def _notes_on(self, plan: Plan, library: Library) -> Iterator[Note]:
        """What the search has found out about a set, and about the library that it was chosen from."""
        criteria = self.settings.criteria
        if criteria.scaling != self.config.selection.scaling:
            yield Note("scaled_freely", {"least": criteria.scale_factor[0], "most": criteria.scale_factor[1]})
        yield from notes_on_advice(self.zone, library, self.settings, plan.archives[0].scaling)

    def _attempts(self, libraries: list[Library]) -> Iterator[tuple[Library, SelectionSettings]]:
        """The quick search comes first, and then the exact one. A published method that is named is used alone.

        In each, more is downloaded only if what is here cannot do, and the margin is given up only if it costs the set.
        """
        config, criteria, search = self.config, self._asked.criteria, self._asked.search
        margins = [criteria.margin] if config.states("selection.margin") else [SITE_MARGIN, 0.0]
        may_be_exact = search.method in ("refined", "exact") and not criteria.is_conditional
        # The exact search itself starts from the quick one's set, so a freely scaled set goes straight to it.
        if not (may_be_exact and (search.method == "exact" or criteria.scaling == "free")):
            for library, margin, pull in itertools.product(libraries, margins, self.pulls):
                yield library, pull.applied_to(replace(self._asked, criteria=replace(criteria, margin=margin)))
        if may_be_exact:
            scaling = criteria.scaling if config.states("selection.scaling") else "free"
            exact = replace(criteria, scaling=scaling, margin=margins[0])
            settings = replace(self._asked, criteria=exact, search=replace(search, method="exact"))
            for library in libraries:
                yield library, self.pulls[0].applied_to(settings)  # No pull can keep the exact search from a set.


def _for_one_set(error: NoSetError) -> NoSetError:
    """A remedy is known to give one set, and not as many as were asked for."""
    remedies = [replace(one, settings=one.settings | {"selection.alternatives": 1}) for one in error.remedies]
    message = f"{error}\n  Those values are sure to give only one set, so leave selection.alternatives out at first."
    return NoSetError(message, error.is_proved, error.note, remedies)


def _select_from_sources(selector: _Selector, workers: int) -> tuple[Flatfile, list[Plan], WaveformStore]:
    """From the user's own record files, or from ESM. What has been processed once is taken from the cache."""
    config = selector.config
    with _builder_for(config, workers) as (builder, cache):
        flatfile = builder.build()
        try:
            if not flatfile.has_any_record:
                sources = " ".join(config.portable.records.sources) or EsmCache(config).flatfile
                raise RockmotionError(
                    f"No record could be read. `rockmotion records {sources}` gives the cause for each file."
                )
            with _earlier_choice(selector, cache) as choice:
                flatfile, library, plans = select_with_waveforms(
                    selector.choose, flatfile, builder, choice, choice.with_suffix(".txt")
                )
                if not library.is_here.all():  # The same request then gets the same set, and downloads nothing more.
                    write_json(choice, SavedSelections.of(plans))
        finally:
            cache.needed = builder.collector.cache_files | set(map(builder.store.path, flatfile.waveforms))
        return flatfile, plans, _in_memory(plans, builder.store)


@contextlib.contextmanager
def _earlier_choice(selector: _Selector, cache: LibraryCache) -> Iterator[Path]:
    """The file for the set that this request chose from a database's table.

    Excluding a record that cannot be had must not lose the rest of the choice. So a request that is new only in its
    exclusions starts from the latest choice of those like it, and leaves their own choices as they are.
    """
    selection, screening = selector.config.selection, selector.config.screening
    # A stated weight may equal a run's default, and yet differ from the default of one site.
    asked = selector.zone, selection.model_dump(), screening.model_dump(exclude={"exclude"}), *selector.pulls[:-1]
    latest = cache.choices / f"{fingerprint(*asked)}.json"
    own = cache.choices / f"{fingerprint(*asked, screening.exclude.model_dump())}.json"
    if latest.is_file() and not own.is_file():
        write_bytes(own, latest.read_bytes())
    try:
        yield own
    finally:
        if own.is_file():
            write_bytes(latest, own.read_bytes())
        else:
            latest.unlink(missing_ok=True)


@contextlib.contextmanager
def _builder_for(config: Config, workers: int) -> Iterator[tuple[FlatfileBuilder, LibraryCache]]:
    if runs := [source for source in config.records.sources if Output(Path(source)).saved_config.is_file()]:
        raise RockmotionError(f"{runs[0]}: is a run's output, not a folder of records. Give it with --from.")
    check_library_files(config)
    with library_cache(config.records) as cache, _esm_flatfile(config):
        yield FlatfileBuilder(config, cache.folder, workers, keeps_screened=True), cache


@contextlib.contextmanager
def _esm_flatfile(config: Config) -> Iterator[None]:
    """Calls that download to one folder take turns, so that nothing is asked of ESM twice."""
    if not config.records.esm.download:
        yield
        return
    from rockmotion.download.esm import EsmService  # It loads the HTTP library, which is slow.

    with held_lock(EsmCache(config).folder / ".lock"):
        EsmService(EsmCache(config)).download_flatfile()
        yield


def _in_memory(plans: list[Plan], store: WaveformStore) -> WaveformStore:
    """The chosen waveforms. A set may be written long after its cache or its run has moved on."""
    held = ReadOnlyStore(store.folder)
    for row in (row for record in records_of(plans) for row in record.rows):
        held.put(store.get(str(row.waveform)))
    return held


def library_notes(flatfile: Flatfile, config: Config) -> Iterator[Note]:
    yield from flatfile.notes
    if unreadable := flatfile.unreadable_count:
        yield Note("unreadable", {"count": unreadable}, Severity.HOUSEKEEPING)
    if any(window.zone for window in config.screening.windows):
        yield Note("no_zone")
