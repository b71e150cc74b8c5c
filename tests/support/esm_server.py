"""A stand-in for ESM's web services on loopback, following their documented protocol, faults included."""

import contextlib
import functools
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from rockmotion import response_spectrum
from rockmotion.motion.periods import TABLE_PERIODS_S
from support.records import DT_S, dyna, motion, zipped

TOKEN = b"-----BEGIN PGP SIGNED MESSAGE----- a secret token"
RECORDINGS = 30


def waveform(number, axis):
    return motion(1000 + 10 * number + "uv".index(axis))


@functools.cache
def flatfile():
    rows = []
    for n in range(RECORDINGS):
        row = {
            "esm_event_id": f"IT-{n}",
            "event_time": f"{1930 + 3 * n}-01-02T03:04:05",
            "ev_latitude": 20 + n,
            "ev_longitude": 12,
        }
        row |= {"ev_depth_km": 9, "mw": 5.8, "network_code": "IT", "station_code": f"{n:04d}", "location_code": "00"}
        row |= {"proximity": "Free-field", "vs30_m_s": 950, "ec8_code": "A", "epi_dist": 40}
        for axis, direction in zip("uv", "EN", strict=True):
            row |= {
                f"{axis}_channel_code": direction,
                f"{axis}_hp": 0.1,
                f"{axis}_pga": -100 * np.abs(waveform(n, axis)).max(),
            }
            ordinates = 100 * response_spectrum(waveform(n, axis), DT_S, TABLE_PERIODS_S)
            row |= {
                f"{axis}_t{t:.3f}".replace(".", "_"): f"{sa:.5f}"
                for t, sa in zip(TABLE_PERIODS_S, ordinates, strict=True)
            }
        rows.append(row)
    return "".join(";".join(map(str, line)) + "\n" for line in [rows[0], *(row.values() for row in rows)]).encode()


def recording_zip(number, samples=waveform):
    fields = {"EVENT_ID": f"IT-{number}", "STATION_CODE": f"{number:04d}", "LOCATION": "00"}
    return zipped(
        {
            f"IT.{number}.HN{d}.ASC": dyna(samples(number, a), STREAM=f"HN{d}", **fields)
            for a, d in zip("uv", "EN", strict=True)
        }
    )


@dataclass
class Service:
    url: str = ""
    files: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    """What the next requests meet, in order."""
    fates: list = field(default_factory=list)
    """What the next recordings that are asked for meet, for good: missing, restricted, broken or other."""
    fate_of: dict = field(default_factory=dict)
    requests: list = field(default_factory=list)

    def answer(self, path, query, body):
        self.requests.append((path, query))
        if path == "/flatfile/1/query":
            return (
                (200, flatfile()) if (query.get("spectra"), query.get("output-format")) == ("SA", "csv") else (400, b"")
            )
        if path != "/eventdata/1/query":
            return (200, self.files[path]) if path in self.files else (404, b"")
        wanted = {
            "catalog": "ESM",
            "network": "IT",
            "format": "ascii",
            "data-type": "ACC",
            "eventid": f"IT-{int(query['station'])}",
        }
        if not wanted.items() <= query.items():
            return 400, b""
        number = int(query["station"])
        if number not in self.fate_of:
            self.fate_of[number] = self.fates.pop(0) if self.fates else None
        fate = self.fate_of[number]
        if fate == "missing" or query["location"] != "00" or query["processing-type"] != "MP":
            return 204, b""
        if fate == "restricted" and not (TOKEN in body and b'name="message"' in body):
            return 403, b""
        if fate == "broken":
            return 200, b"<html>Service error</html>"
        if fate == "other":  # nothing like its row
            return 200, recording_zip(number, lambda n, axis: waveform(n, axis) / 50)
        return 200, recording_zip(number)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, address = self.server.service, urlsplit(self.path)
        given = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, body = service.answer(address.path, dict(parse_qsl(address.query)), given)
        fault = service.faults.pop(0) if service.faults else None
        status, body = {"busy": (503, b""), "page": (200, b"<!DOCTYPE html><p>Sorry")}.get(fault, (status, body))
        if fault == "silent":
            time.sleep(1)
        with contextlib.suppress(ConnectionError):
            self.send_response(status)
            if fault != "cut, no length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if fault in ("cut", "cut, no length") else body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.service = Service(f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield server.service
        server.shutdown()
