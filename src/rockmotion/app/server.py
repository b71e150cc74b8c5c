"""The page's server. It answers only this computer's browser, and only a page that has its token."""

import base64
import binascii
import contextlib
import importlib.resources
import io
import secrets
import socket
import tempfile
import threading
import webbrowser
import zipfile
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from rockmotion.app import views
from rockmotion.app.fields import Values
from rockmotion.app.jobs import Job, Jobs
from rockmotion.app.problems import Problem, problem_of
from rockmotion.app.start import Start
from rockmotion.base import limits
from rockmotion.base.errors import RockmotionError
from rockmotion.base.progress import log
from rockmotion.one_site.candidates import Candidates, candidates_for
from rockmotion.one_site.resolving import ResolvedRequest, resolve_request
from rockmotion.one_site.selected_set import SelectedSet, record_set_of
from rockmotion.one_site.selecting import select_for
from rockmotion.output.sheet import sheet_style
from rockmotion.texts.words import LANGUAGES, Words

T = TypeVar("T")
HOST = "127.0.0.1"
_MOST_BODY_BYTES = 2 * limits.CONFIG_BYTES  # A file grows by a third as base64.
_WAIT_S = 0.7
_HEADERS = {
    # The sheet has its style inside it. Nothing may be loaded from elsewhere, and no script but ours may run.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class _Upload:
    name: str
    base64: str


@dataclass
class Page:
    """The routes. The form holds all that a tab has chosen, so the server keeps nothing for it but its jobs."""

    start: Start
    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    jobs: Jobs = field(default_factory=Jobs)
    _screening: threading.Lock = field(default_factory=threading.Lock)

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}/?token={self.token}"

    def application(self) -> Starlette:
        routes = [
            Route("/", self.page),
            Route("/app.js", self.script),
            Route("/app.css", self.style),
            Route("/form", self.form, methods=["POST"]),
            Route("/load", self.load, methods=["POST"]),
            Route("/steps/{step}", self.begin, methods=["POST"]),
            Route("/jobs/{id}", self.state),
            Route("/jobs/{id}/cancel", self.cancel, methods=["POST"]),
            Route("/jobs/{id}/sheet", self.sheet),
            Route("/jobs/{id}/download", self.download),
        ]
        return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=self.guard)])

    async def guard(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        """Another site can make a browser send requests here, or point its own name at this address."""
        host, origin = request.headers.get("host"), request.headers.get("origin")
        has_token = secrets.compare_digest(request.query_params.get("token", "").encode(), self.token.encode())
        if host not in (f"{HOST}:{self.port}", f"localhost:{self.port}") or origin not in (None, f"http://{host}"):
            response: Response = PlainTextResponse("Only this computer's own page may ask here.", 403)
        elif not has_token:
            response = PlainTextResponse("\n".join(Words(name)("app_needs_token") for name in LANGUAGES), 403)
        else:
            response = await answer(request)
        response.headers.update(_HEADERS)
        return response

    def page(self, request: Request) -> Response:
        return HTMLResponse(views.page(self.start, _words(request), self.token))

    def script(self, _: Request) -> Response:
        return Response(_static("app.js"), media_type="text/javascript")

    def style(self, _: Request) -> Response:
        return Response(sheet_style() + _static("app.css"), media_type="text/css")

    async def form(self, request: Request) -> Response:
        """The same form, in the language that is asked for."""
        return JSONResponse({"form": views.form(self.start, await _body(request, Values), _words(request))})

    async def load(self, request: Request) -> Response:
        upload, say = await _body(request, _Upload), _words(request)
        try:
            data = base64.b64decode(upload.base64, validate=True)
            values, warning = await run_in_threadpool(self.start.loaded, upload.name, data)
        except (RockmotionError, binascii.Error) as error:
            return JSONResponse({"html": views.problem(problem_of(error, {}), say)})
        html = views.problem(Problem(warning), say) if warning else ""
        return JSONResponse({"form": views.form(self.start, values, say), "html": html})

    async def begin(self, request: Request) -> Response:
        step, values = request.path_params["step"], await _body(request, Values)
        works: dict[str, Callable[[], object]] = {
            "target": lambda: self._target(values),
            "records": lambda: self._candidates(values, may_download="download" in request.query_params),
            "set": lambda: select_for(self.start.request(values)),
        }
        if step not in works:
            raise HTTPException(404)
        self.jobs.start(job := Job(step, values), works[step])
        return JSONResponse({"id": job.id})

    def state(self, request: Request) -> Response:
        """It waits a moment for the job to end, so that short work needs only one request."""
        job, say = self._job(request), _words(request)
        if not job.ended.wait(_WAIT_S):
            return JSONResponse({"progress": say.note(job.progress) if job.progress else ""})
        if job.error:
            problem = problem_of(job.error, job.values)
            return JSONResponse({"html": views.problem(problem, say), "field": problem.field, "hasFailed": True})
        if isinstance(job.result, ResolvedRequest):
            return JSONResponse({"html": views.target(job.result, say)})
        if isinstance(job.result, SelectedSet):
            return JSONResponse({"html": views.sets(job.result, job.values, say)})
        found = job.result if isinstance(job.result, Candidates) else None
        return JSONResponse({"html": "" if job.is_cancelled else views.records(found, job.values, say)})

    def cancel(self, request: Request) -> Response:
        self._job(request).is_cancelled = True
        return JSONResponse({})

    def sheet(self, request: Request) -> Response:
        first = self._chosen(request)
        sets = {str(number): one for number, one in enumerate((first, *first.alternatives), start=1)}
        if (chosen := sets.get(request.query_params.get("set", "1"))) is None:
            raise HTTPException(404)
        return HTMLResponse(_files(chosen, [])["sheet.html"])

    def download(self, request: Request) -> Response:
        """One zip of all that `select` would write."""
        chosen, stream = self._chosen(request), io.BytesIO()
        try:
            files = _files(chosen, request.query_params.getlist("export"))
        except (RockmotionError, OSError) as error:
            return JSONResponse({"html": views.problem(problem_of(error, {}), _words(request))}, 422)
        with zipfile.ZipFile(stream, "w") as archive:
            for name, data in files.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        stem = "".join(
            c if (c.isascii() and c.isalnum()) or c in "-." else "_" for c in record_set_of(chosen).file_stem()
        )
        headers = {"Content-Disposition": f'attachment; filename="{stem}.zip"'}
        return Response(stream.getvalue(), media_type="application/zip", headers=headers)

    def _target(self, values: Values) -> ResolvedRequest:
        asked = resolve_request(self.start.request(values))
        asked.config.selection.criteria.check_against([asked.site.target])
        return asked

    def _candidates(self, values: Values, may_download: bool) -> Candidates | None:
        """One at a time, or each key that is typed would start to process the same new records."""
        with self._screening:
            self.jobs.stop_if_cancelled()
            return candidates_for(self.start.request(values), may_download=may_download)

    def _job(self, request: Request) -> Job:
        if (job := self.jobs.get(request.path_params["id"])) is None:
            raise HTTPException(404, _words(request)("app_forgotten"))
        return job

    def _chosen(self, request: Request) -> SelectedSet:
        if not isinstance(chosen := self._job(request).result, SelectedSet):
            raise HTTPException(404, _words(request)("app_forgotten"))
        return chosen


def serve(start: Start, port: int, opens_browser: bool) -> None:
    """Print the page's address, and answer until the user interrupts."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise RockmotionError(f"Port {port} cannot be used ({error.strerror}). Give another with --port.") from None
    page = Page(start, listener.getsockname()[1])
    log.addHandler(page.jobs)
    print(page.address, "Open that address in a browser. Ctrl+C ends the program.", sep="\n", flush=True)
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=(page.address,), daemon=True).start()
    settings = uvicorn.Config(page.application(), log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2)
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(settings).run([listener])


def _words(request: Request) -> Words:
    """The language that the page asks for, or else the browser's."""
    language = request.query_params.get("lang") or request.headers.get("accept-language", "it")[:2].lower()
    return Words("it" if language == "it" else "en")


async def _body(request: Request, kind: type[T]) -> T:
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > _MOST_BODY_BYTES:
            raise HTTPException(413, _words(request)("app_too_large", kilobytes=limits.CONFIG_BYTES // 1000))
    try:
        return msgspec.json.decode(data, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise HTTPException(400) from None


def _files(chosen: SelectedSet, exports: list[str]) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        written = sorted(chosen.write(folder, exports=exports))
        return {file.relative_to(Path(folder)).as_posix(): file.read_bytes() for file in written}


def _static(name: str) -> str:
    return (importlib.resources.files("rockmotion.app") / "static" / name).read_text(encoding="utf-8")
