"""Publishing a release to a folder, here or over SSH; rolling it back; and withdrawing an earlier zip.

A release is uploaded beside the live one and checked there. Only then is the link `current` switched to it, so readers
never see half a release.
"""

import contextlib
import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rockmotion.base.errors import RockmotionError, listing
from rockmotion.base.paths import Output
from rockmotion.base.progress import log
from rockmotion.base.text import one_line
from rockmotion.output.credits import licence_notes
from rockmotion.regional.release.account import Account, Causes, Recount
from rockmotion.regional.release.changes import ADDED, CHANGED, REMOVED, Edition
from rockmotion.regional.release.history import History, Removal
from rockmotion.regional.release.index import ID_DIGITS, Release, permanent_path
from rockmotion.regional.release.journal import Journal
from rockmotion.regional.serving.destination import Destination
from rockmotion.regional.serving.recovery import Recovery
from rockmotion.regional.serving.refusals import Options, check_succession, checked_release, max_changed_share
from rockmotion.regional.serving.server import Server, number_of
from rockmotion.texts.words import terminal_lines

__all__ = ["Destination", "Options", "publish", "roll_back", "withdraw"]

_DRY_RUN = "Dry run; nothing was changed. It would end so:"


def publish(output: Path, destination: Destination, options: Options) -> str:
    """Make the result live at `destination/current`, and say what was done."""
    release = checked_release(output, destination, options)
    own_output = release.output if release.output and release.output.work.is_dir() else None
    # A copy of public/ has no output folder to ask, but carries the causes that its own account rests on.
    carried = Causes.of_release(release)
    edition, journal = Edition.of_release(release), Journal(own_output, carried.steps)
    with _opened(destination, options.dry_run, journal) as (server, published):
        history = published.followed_by(edition, journal)
        if own_output:
            history = history.with_rejections_of(own_output)
        else:
            history = history.with_rejections(published.rejections | carried.rejections)
        history = replace(history, max_changed_share=max_changed_share(release, published, options))
        check_succession(published, history, destination.address, options)
        recount = Recount.of(release, Account(history))
        before = server.files_of(server.live) if server.live else {}
        is_live = server.live is not None and before == recount.sums and server.is_whole(server.live)
        folder = str(server.live) if is_live else f"{server.last_number + 1:04d}-{release.id}"
        history = published if is_live else history.sent_to(folder, _today())
        surplus = _surplus(server, history, options.keep)
        lines = [_DRY_RUN] if options.dry_run else []
        if is_live:
            lines.append(f"{destination.address}/current is already release {folder}.")
        else:
            lines.append(f"{destination.address}/current is now release {folder}: {_sent(release, recount, before)}.")
            lines += _lines_on_the_changes(published, history)
        if not options.dry_run:
            if is_live:
                server.make_permanent(folder, recount.sums)
            else:
                log.info(f"Sending release {folder} to {destination.address}")
                _make_live(server, folder, release, recount, history)
            server.remove(surplus)
    lines += _closing_lines(release, surplus)
    if own_output and not options.dry_run:
        history.tell(own_output)
        recount.apply_to(own_output)
    return "\n".join(lines)


def _make_live(server: Server, folder: str, release: Release, recount: Recount, history: History) -> None:
    """The switch comes last, so that a failure before it leaves the earlier release live."""
    server.upload(release, recount)
    server.prepare(history)
    server.install(folder)
    server.make_permanent(folder, recount.sums)
    server.switch_to(folder)


def _closing_lines(release: Release, surplus: Sequence[str]) -> Iterator[str]:
    if surplus:
        yield f"Old releases removed: {', '.join(surplus)}. Their zips keep their permanent addresses."
    if unlisted := release.unlisted_files():
        yield (
            f"Note: Your own files in {release.public} are no part of the release, and were not sent: "
            f"{one_line(listing(unlisted))}. Serve them from another folder."
        )
    yield from release.remarks()
    yield from terminal_lines(licence_notes(release.provenance.get("licences", [])))


def roll_back(destination: Destination, dry_run: bool = False, output: Output | None = None, to: str = "") -> str:
    """Make live again the release that was live when the present one was published, or the one that `to` names.

    `output` is told, so that its next run counts its changes from that release.
    """
    _need_a_release(destination)
    with _opened(destination, dry_run, Journal(output)) as (server, published):
        earlier = _release_to_go_back_to(server, published, to)
        if not server.is_whole(earlier) or not (edition := server.edition_of(earlier)):
            raise RockmotionError(f"{destination.address}: release {earlier} is damaged, so {server.live} stays live.")
        history = published.rolled_back_to(edition, earlier, _today())
        if not dry_run:
            server.prepare(history)
            server.switch_to(earlier)
    if output and not dry_run:
        history.tell(output)
    return (
        f"{destination.address}/current {'would go' if dry_run else 'went'} back from {server.live} to {earlier}.\n"
        "Mend the cause before the next publish, or it will send the same archives again."
    )


def withdraw(
    destination: Destination, zips: Sequence[str], records: Sequence[str], reason: str, dry_run: bool = False
) -> str:
    """Take earlier zips away from their permanent addresses: those named, and all that hold one of the `records`."""
    if not (zips or records) or not (reason := one_line(reason).strip()):
        raise RockmotionError("Name a zip or a --record to withdraw, and give the --reason that the map is to show.")
    _need_a_release(destination)
    with _opened(destination, dry_run, Journal()) as (server, published):
        addresses = _addresses_named(published, zips, records, destination.address)
        if live := addresses & {permanent_path(row.path, row.sha256) for row in published.live.archives}:
            raise RockmotionError(
                f"{destination.address}: {len(live):,} of those zips are live, such as {min(live)}. Nothing was "
                "withdrawn. First exclude their records, run, and publish."
            )
        holders = [
            folder
            for folder in server.ours
            if any(permanent_path(path, sha256) in addresses for path, sha256 in server.files_of(folder).items())
        ]
        removals = dict.fromkeys(sorted(addresses), Removal(_today(), reason))
        if not dry_run:
            barred = sorted({*published.withdrawn_records, *_recordings_named(published, records)})
            server.prepare(replace(published, removals=published.removals | removals, withdrawn_records=tuple(barred)))
            server.adopt_history()
            server.remove(holders)
            server.remove_permanent(addresses)
    lines = [_DRY_RUN] if dry_run else []
    lines.append(f"{len(addresses):,} zips were withdrawn from {destination.address}: {listing(sorted(addresses), 3)}.")
    if holders:
        lines.append(f"The releases that held them were removed, so no rollback can reach {', '.join(holders)}.")
    return "\n".join(lines)


@contextlib.contextmanager
def _opened(destination: Destination, dry_run: bool, journal: Journal) -> Iterator[tuple[Server, History]]:
    with contextlib.nullcontext(destination) if dry_run else destination.locked() as held:
        yield Recovery(journal, dry_run).open(held)


def _need_a_release(destination: Destination) -> None:
    """Asked before the lock is taken, which would make the folder of a mistyped address."""
    if Server.survey(destination).live is None:
        raise RockmotionError(f"{destination.address}: nothing is published there. Check the address.")


def _release_to_go_back_to(server: Server, history: History, named: str) -> str:
    address, others = server.destination.address, [folder for folder in server.ours if folder != server.live]
    if named:
        found = [folder for folder in others if named in (folder, *folder.split("-"), str(number_of(folder)))]
        if not found:
            raise RockmotionError(f"{address} holds no other release '{named}'. It has: {listing(others) or 'none'}.")
        return found[-1]
    if len(history.line) > 1 and history.line[-2] in server.ours:
        return history.line[-2]
    cure = f" It holds {listing(others)}: if you are sure of one, name it with --to." if others else ""
    raise RockmotionError(f"{address}: there is no release before {server.live} that is known to be good.{cure}")


def _surplus(server: Server, history: History, keep: int) -> list[str]:
    """The releases beyond `keep`. Those that a rollback can reach are kept longest."""
    in_order = [*(folder for folder in server.ours if folder not in history.line), *history.line]
    return [folder for folder in in_order[:-keep] if folder in server.ours]


def _sent(release: Release, recount: Recount, before: dict[str, str]) -> str:
    new = [path for path, sha256 in recount.sums.items() if before.get(path) != sha256]
    sizes = (len(recount.files[p]) if p in recount.files else (release.public / p).stat().st_size for p in new)
    return (
        f"{len(new):,} files ({sum(sizes) / 1e6:,.1f} MB) sent, {len(recount.sums) - len(new):,} linked, "
        f"{len(before.keys() - recount.sums.keys()):,} dropped"
    )


def _lines_on_the_changes(published: History, history: History) -> list[str]:
    if len(history.publications) in (1, len(published.publications)):
        return []
    changes = history.latest_changes
    counts = (f"{sum(one.change == kind for one in changes):,} {kind}" for kind in (CHANGED, ADDED, REMOVED))
    lines = [f"Archives since release {published.live.release_id}: {', '.join(counts)}."]
    rolled_back = {one.change.old_sha256 for one in published.earlier_zips() if one.until.is_rollback}
    if again := sum(one.new_sha256 in rolled_back for one in changes):
        lines.append(f"Note: {again:,} of them are zips that a rollback had taken off this destination.")
    return lines


def _addresses_named(history: History, zips: Sequence[str], records: Sequence[str], where: str) -> set[str]:
    """A zip is named by its address or its checksum, and a record by its ID or its file."""
    published = [(one.change.path, one.change.old_sha256, one.change.old_set_id) for one in history.earlier_zips()]
    published += [(row.path, row.sha256, row.set_id) for row in history.live.archives]
    components, addresses = history.components | history.live.components, set()
    for name in zips:
        is_checksum = len(name) >= ID_DIGITS
        found = {
            permanent_path(path, sha256)
            for path, sha256, _ in published
            if (is_checksum and sha256.startswith(name.lower()))
            or Path(permanent_path(path, sha256)).name == name.rpartition("/")[2]
        }
        if not found:
            raise RockmotionError(f"{where} has published no zip '{name}'. Give its permanent address or its SHA-256.")
        addresses |= found
    if records and (unlisted := [path for path, _, set_id in published if set_id not in components]):
        log.info(
            f"Note: The records of {len(unlisted):,} zips are not known, since version 1.0 published them. "
            "Look in them yourself, and name any that must go."
        )
    for name in records:
        named = _recordings_named(history, [name])
        sets = {set_id for set_id, listed in components.items() if any(one.recording in named for one in listed)}
        if not sets:
            raise RockmotionError(f"No zip at {where} holds the record '{name}'. Give its record_id, as in sets.csv.")
        addresses |= {permanent_path(path, sha256) for path, sha256, set_id in published if set_id in sets}
    return addresses


def _recordings_named(history: History, names: Sequence[str]) -> set[str]:
    components = {one for listed in (history.components | history.live.components).values() for one in listed}
    found = set()
    for name in names:
        by_id = {one.recording for one in components if name in (one.record_id, one.recording)}
        named = by_id or {one.recording for one in components if name.rpartition("/")[2] == one.file_name}
        if len(named) > 1:
            raise RockmotionError(f"'{name}' fits several recordings. Give one of these: {listing(sorted(named))}.")
        found |= named
    return found


def _today() -> str:
    return datetime.datetime.now(datetime.UTC).date().isoformat()
