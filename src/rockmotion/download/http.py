"""HTTP with time-outs, a size limit and a few retries."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import requests

from rockmotion.base import limits
from rockmotion.base.errors import RockmotionError
from rockmotion.base.files import write_bytes
from rockmotion.base.version import __version__

_CONNECT_S = 3.0
_MOST_WAIT_S = 60.0
_PASSING_FAULTS = {408, 425, 429, 500, 502, 503, 504}


class DownloadError(RockmotionError):
    """The server could not be reached, or kept sending something unusable."""


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes = b""


@dataclass
class Client:
    read_timeout_s: float = 120.0
    attempts: int = 4
    first_wait_s: float = 0.5
    has_connected: bool = field(default=False, init=False)

    def fetch(
        self,
        url: str,
        query: Mapping[str, str],
        most_bytes: int,
        fault_in: Callable[[bytes], str | None],
        token: bytes | None = None,
    ) -> Reply:
        """A body that `fault_in` has passed, or a status that no retry would change."""
        cause = ""
        for attempt in range(self.attempts):
            wait_s = self.first_wait_s * 2**attempt
            try:
                with self._send(url, query, token) as response:
                    self.has_connected = True
                    if response.status_code in _PASSING_FAULTS:
                        cause = f"it answers HTTP {response.status_code}"
                        asked = response.headers.get("Retry-After", "")
                        wait_s = max(wait_s, min(float(asked), _MOST_WAIT_S)) if asked.isdecimal() else wait_s
                    elif response.status_code != 200:
                        return Reply(response.status_code)
                    else:
                        body = self._body(response, most_bytes)
                        cause = _is_web_page(body) or fault_in(body) or ""
                        if not cause:
                            return Reply(200, body)
            # The causes are in our own words: a library's message could quote the request.
            except requests.ReadTimeout:
                cause = "it does not answer in time"
            except requests.RequestException as error:
                is_cut = self.has_connected and not isinstance(error, requests.ConnectTimeout)
                cause = "its reply was cut off" if is_cut else "it cannot be reached"
                if not self.has_connected and attempt >= 1:
                    break  # offline: say so within seconds
            if attempt + 1 < self.attempts:
                time.sleep(wait_s)
        raise DownloadError(f"{urlsplit(url).hostname}: {cause}")

    def save_table(
        self, name: str, url: str, query: Mapping[str, str], fault_in: Callable[[bytes], str | None], target: Path | str
    ) -> None:
        """Download a table that the run cannot do without, or say how to get it by hand."""
        try:
            reply = self.fetch(url, query, limits.TABLE_BYTES, fault_in)
            if reply.status != 200:
                raise DownloadError(f"the server answers HTTP {reply.status}")
        except DownloadError as error:
            address = f"{url}?{urlencode(query)}" if query else url
            raise RockmotionError(
                f"{name} is missing and could not be downloaded ({error}). "
                f"Get {address} on a connected machine and save it as {target}."
            ) from None
        write_bytes(Path(target).expanduser(), reply.body)

    def _send(self, url: str, query: Mapping[str, str], token: bytes | None) -> requests.Response:
        return requests.request(
            "POST" if token else "GET",
            url,
            params=query,
            files={"message": ("token.txt", token)} if token else None,
            headers={"User-Agent": f"rockmotion/{__version__}"},
            timeout=(_CONNECT_S, self.read_timeout_s),
            allow_redirects=not token,  # the token goes to the configured address and no other
            stream=True,
        )

    def _body(self, response: requests.Response, most_bytes: int) -> bytes:
        body, deadline = bytearray(), time.monotonic() + 20 * self.read_timeout_s
        for chunk in response.iter_content(1 << 16):
            body += chunk
            if len(body) > most_bytes:
                raise DownloadError(
                    f"{urlsplit(response.url).hostname}: its reply passes the limit of {most_bytes:,} bytes"
                )
            if time.monotonic() > deadline:
                raise requests.ReadTimeout
        return bytes(body)


def _is_web_page(body: bytes) -> str | None:
    return "it sends a web page in place of data" if body[:200].lstrip().startswith(b"<") else None
