"""Which table a file is, by its content."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rockmotion.base.errors import RockmotionError
from rockmotion.records.catalogs import esm, nga, own, peer
from rockmotion.records.model import Listing
from rockmotion.tables.grid import XLS_MAGIC, find_table
from rockmotion.tables.reader import Table, collect, column_key

CATALOG_HEAD_BYTES = 100_000
METADATA, STATIONS = "metadata table", "stations table"
ESM_FLATFILE, NGA_FLATFILE, PEER_REPORT = "ESM flatfile", "NGA-West2 flatfile", "PEER search report"


@dataclass(frozen=True)
class Catalog:
    name: str
    kind: str
    listings: list[Listing]


@dataclass(frozen=True)
class _Kind:
    is_header: Callable[[set[str]], bool]
    read: Callable[[Table], Iterator[Listing]]
    is_needed: Callable[[str], bool] | None = None


_KINDS = {
    ESM_FLATFILE: _Kind(esm.is_flatfile, esm.read, esm.is_needed),
    NGA_FLATFILE: _Kind(nga.is_flatfile, nga.read, nga.is_needed),
    METADATA: _Kind(own.is_metadata, own.read_metadata),
    STATIONS: _Kind(own.is_stations, own.read_stations),
}


def read_catalog(name: str, data: bytes, is_expected: bool = False) -> Catalog | None:
    """The table's rows, or None if it is no table that we know. Where one `is_expected`, that is an error."""
    if peer.is_search_report(data[:1000]):
        return Catalog(name, PEER_REPORT, list(peer.read(name, data)))
    found = find_table(name, data, lambda cells: _kind_of(cells) is not None)
    if found is None and is_expected:
        raise RockmotionError(
            f"{name}: no known headings in its first lines. metadata.csv needs the column 'file'; stations.csv "
            "needs 'station' and one of vs30, ec8 and free_field; a flatfile needs its database's own headings."
        )
    if found is None:
        return None
    delimiter, _, lines = found
    header = next(lines)[1]
    kind = _kind_of(header) or METADATA
    table = collect(name, delimiter, header, lines, _KINDS[kind].is_needed)
    return Catalog(name, kind, list(_KINDS[kind].read(table)))


def may_be_catalog(name: str, head: bytes) -> bool:
    """From a file's first `CATALOG_HEAD_BYTES`, so that a large stray file is never read whole."""
    if head.startswith(XLS_MAGIC):
        return not name.lower().endswith((".doc", ".ppt", ".msg"))  # Office's other files start the same way
    if head.startswith(b"PK") or peer.is_search_report(head[:1000]):
        return True
    return find_table("", head, lambda cells: _kind_of(cells) is not None) is not None


def _kind_of(cells: list[str]) -> str | None:
    columns = {column_key(cell[:200]) for cell in cells}
    return next((name for name, kind in _KINDS.items() if kind.is_header(columns)), None)
