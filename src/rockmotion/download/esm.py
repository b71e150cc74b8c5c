"""ESM's web services. Written from their documentation and tried only against a stand-in server."""

import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode

from rockmotion.base import limits
from rockmotion.base.errors import RockmotionError
from rockmotion.base.files import write_bytes
from rockmotion.download.esm_cache import EsmCache
from rockmotion.download.http import Client, DownloadError
from rockmotion.records.catalogs.esm import is_flatfile
from rockmotion.records.formats import dyna
from rockmotion.records.model import Metadata
from rockmotion.tables.grid import find_table, read_limited
from rockmotion.tables.reader import column_key

_PROCESSING_BY_PREFERENCE = ("MP", "AP", "CV")
_NO_DATA, _RESTRICTED = (204, 404), (401, 403)


@dataclass
class EsmService:
    cache: EsmCache
    client: Client = field(init=False)

    def __post_init__(self) -> None:
        self.client = Client(read_timeout_s=self.cache.config.records.esm.timeout_s)

    def download_flatfile(self) -> None:
        url, query = self._url("flatfile"), self.cache.flatfile_query
        self.client.save_table("ESM's flatfile", url, query, _flatfile_fault, self.cache.flatfile)

    def download_recording(self, recording: Metadata) -> str | None:
        """Put the recording's best version in the cache, or return why ESM will not give it."""
        target = self.cache.waveform_file(str(recording.record_id))
        if target.is_file() and not _zip_fault(target.read_bytes()):
            return "its download does not hold the chosen component in a usable state"
        for processing in _PROCESSING_BY_PREFERENCE:
            for location in _location_codes(recording.location):
                query = {
                    "eventid": str(recording.event_id),
                    "catalog": "ESM",
                    "network": recording.network or "",
                    "station": str(recording.station),
                    "location": location,
                    "format": "ascii",
                    "processing-type": processing,
                    "data-type": "ACC",
                }
                status = self._download(query, target)
                if status == 200:
                    return None
                if status in _RESTRICTED:
                    return "restricted at ESM: it needs a valid token (records.esm.token_file)"
        return "ESM has no waveform for it"

    def _download(self, query: dict[str, str], target: Path) -> int:
        url, token_file = self._url("eventdata"), self.cache.config.records.esm.token_file
        try:
            reply = self.client.fetch(url, query, limits.RECORD_BYTES, _zip_fault)
            if reply.status in _RESTRICTED and token_file:
                token = read_limited(Path(token_file).expanduser(), limits.CONFIG_BYTES)
                reply = self.client.fetch(url, query, limits.RECORD_BYTES, _zip_fault, token)
            if reply.status not in (200, *_NO_DATA, *_RESTRICTED):
                raise DownloadError(f"the server answers HTTP {reply.status}")
        except DownloadError as error:
            raise DownloadError(
                f"A chosen record could not be downloaded from ESM ({error}). Run again later, "
                f"or get {url}?{urlencode(query)} elsewhere and save it as {target}."
            ) from None
        if reply.status == 200:
            write_bytes(target, reply.body)
        return reply.status

    def _url(self, service: str) -> str:
        return f"{self.cache.config.records.esm.base_url.rstrip('/')}/{service}/1/query"


def _location_codes(listed: str | None) -> list[str]:
    """Flatfiles write 0 both for the code 00 and for a blank one."""
    if not listed or not listed.strip("-"):
        return ["--"]
    return ["--", "00"] if not listed.strip("0") else [listed.zfill(2)]


def _flatfile_fault(body: bytes) -> str | None:
    try:
        found = find_table("", body, lambda cells: is_flatfile({column_key(cell) for cell in cells}))
        widths = [len(cells) for _, cells in found[2]] if found else []
    except RockmotionError:
        widths = []
    if len(widths) < 2:
        return "what it sends is not a flatfile with rows"
    return "its flatfile is cut off" if widths[-1] < widths[0] else None


def _zip_fault(body: bytes) -> str | None:
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            if sum(info.file_size for info in archive.infolist()) > 10 * limits.RECORD_BYTES:
                return "its zip unpacks to more than any recording does"
            holds_records = [dyna.recognises(archive.read(name)[:200]) for name in archive.namelist()]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        return "its zip is cut off or damaged"
    return None if any(holds_records) else "its zip holds no record"
