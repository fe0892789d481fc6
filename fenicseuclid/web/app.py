"""The page's requests. Each reads or edits the experiment file, or has a named function run on it."""

import asyncio
import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from fenicseuclid.errors import InputError
from fenicseuclid.readers.toml import BLANK, blanks_in
from fenicseuclid.web.folder import NAME, Conflict, Folder
from fenicseuclid.web.jobs import Job, Work

PAGE = Path(__file__).with_name("page")
_PATIENCE = 0.3  # s that a request for a view waits for it, before it answers with the progress
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"


@dataclass(frozen=True)
class View:
    """A function of the folder `out` and of the `content` that it heeds of the file. It runs when that changes."""

    function: str
    ignores: Collection[str] | None = ()  # keys at any depth; None is all of them
    watches: str | None = None  # a file in `out`

    def heeded(self, value: Any) -> Any:
        if isinstance(value, dict):
            kept = () if self.ignores is None else [key for key in value if key not in self.ignores]
            return {key: self.heeded(value[key]) for key in kept}
        return list(map(self.heeded, value)) if isinstance(value, list) else value


@dataclass(frozen=True)
class Functions:
    """`reshape` turns a gesture into changes of the file."""

    views: Mapping[str, View]
    draft: str
    reshape: str
    fit: str
    card: str


class _Edit(BaseModel):
    version: str
    changes: list[tuple[Annotated[list[str | int], Field(min_length=1, max_length=8)], Any]] = Field(
        [], max_length=2000
    )
    gesture: dict[str, Any] | None = None
    undo: bool = False


class Page:
    def __init__(self, folder: Folder, functions: Functions, token: str) -> None:
        self.folder, self.functions, self.token = folder, functions, token
        self.jobs: dict[str, Job] = {}  # the latest of each view, and the fit

    def app(self) -> Starlette:
        routes = [
            Route("/api/file", self.file),
            Route("/api/file", self.edit, methods=["POST"]),
            Route("/api/draft", self.draft, methods=["POST"]),
            Route("/api/view/{name}", self.view),
            Route("/api/view/{name}/data", self.data),
            Route("/api/fit", self.fit, methods=["GET", "POST", "DELETE"]),
            Route("/api/card", self.card, methods=["POST"]),
            Route("/report.html", self.report),
            Mount("/", StaticFiles(directory=PAGE)),
        ]
        handlers: dict[Any, Any] = {InputError: _refused, ValidationError: _refused}
        return Starlette(
            routes=[Route("/", self.index), Mount(f"/{self.token}", routes=routes)], exception_handlers=handlers
        )

    async def index(self, request: Request) -> Response:
        """Loading the page looks at the data anew, as they may have changed."""
        for name in self.functions.views.keys() & self.jobs.keys():
            self.jobs.pop(name).cancel()
        return HTMLResponse((PAGE / "index.html").read_text(encoding="utf-8").replace("{token}", self.token))

    async def file(self, request: Request) -> Response:
        state: dict[str, Any] = {"folder": str(self.folder.path), "name": NAME, "exists": self.folder.has_file}
        try:
            if state["exists"]:
                now = self.folder.read()
                state |= {"version": now.version, "can_undo": self.folder.can_undo(now.version), "blank": BLANK}
                state |= {"content": (content := now.content), "blanks": blanks_in(content)}
        except InputError as error:
            state["error"] = str(error)
        return _json(state)

    async def edit(self, request: Request) -> Response:
        edit = _Edit.model_validate_json(await request.body())
        if edit.undo:
            await run_in_threadpool(self.folder.undo, edit.version)
            return await self.file(request)
        changes = edit.changes
        if edit.gesture:
            content = self.folder.at(edit.version).content
            changes = await self._answer(self.functions.reshape, content=content, gesture=edit.gesture)
        await run_in_threadpool(self.folder.edit, edit.version, changes)
        return await self.file(request)

    async def draft(self, request: Request) -> Response:
        if not self.folder.has_file:
            await self._answer(self.functions.draft)
        return await self.file(request)

    async def view(self, request: Request) -> Response:
        if not (view := self.functions.views.get(name := request.path_params["name"])):
            raise HTTPException(404)
        content = view.heeded((now := self.folder.read()).content)
        key = self._key(view, content)
        job = self.jobs.get(name)
        if not job or job.key != key or job.state == "cancelled":
            job = self._start(
                name, Work(view.function, self.folder.path, {"content": content, "out": self.folder.out}), key
            )
        await _settled(job, _PATIENCE)
        # The page names the value that it has, which may be large.
        mark = f"{id(job)}-{job.values}-{key}"
        value = {each: job.value[each] for each in job.value or () if each != "data"} if job.values else None
        fresh = {"value": value} if job.values and request.query_params.get("has") != mark else {}
        return _json(_state(job) | {"version": now.version, "mark": mark} | fresh)

    async def data(self, request: Request) -> Response:
        """The bytes that go with a view's value."""
        if not (job := self.jobs.get(request.path_params["name"])) or "data" not in (job.value or ()):
            raise HTTPException(404)
        return Response(job.value["data"], media_type="application/octet-stream")

    async def fit(self, request: Request) -> Response:
        job = self.jobs.get("fit")
        if request.method == "POST" and not (job and job.state == "running"):
            version = self.folder.read().version
            for each in self.jobs.values():  # they would take its cores, and correlate the same pictures
                each.cancel()
            job = self._start("fit", Work(self.functions.fit, self.folder.path, {"out": self.folder.out}), version)
        elif request.method == "DELETE" and job:
            job.cancel()
        elif job:
            await _settled(job, _PATIENCE)
        return _json(_state(job) | {"version": job.key} if job else {"state": None})

    async def card(self, request: Request) -> Response:
        options = _Options.model_validate_json(await request.body()).model_dump()
        return _json(await self._answer(self.functions.card, out=self.folder.out, **options))

    async def report(self, request: Request) -> Response:
        if not (path := self.folder.inside(self.folder.out / "report.html")).is_file():
            raise HTTPException(404)
        return FileResponse(path, headers={"content-security-policy": _REPORT_POLICY})

    def _start(self, name: str, work: Work, key: str) -> Job:
        if earlier := self.jobs.get(name):
            earlier.cancel()
        self.jobs[name] = Job(work, key)
        return self.jobs[name]

    async def _answer(self, function: str, **arguments: Any) -> Any:
        job = Job(Work(function, self.folder.path, arguments))
        await _settled(job, float("inf"))
        if job.error:
            raise InputError(job.error)
        return job.value

    def _key(self, view: View, content: Any) -> str:
        watched = self.folder.path / self.folder.out / view.watches if view.watches else None
        stamp = watched.stat().st_mtime_ns if watched and watched.exists() else None
        return hashlib.sha256(repr((content, stamp)).encode(errors="replace")).hexdigest()


class _Options(BaseModel):
    """Of a card."""

    to: str
    units: str | None = None
    name: str = "POLYMER"
    density: float | None = None
    temperature: float | None = None


async def _settled(job: Job, seconds: float) -> None:
    end = asyncio.get_running_loop().time() + seconds
    while job.state == "running" and asyncio.get_running_loop().time() < end:
        await asyncio.sleep(0.02)


def _state(job: Job) -> dict[str, Any]:
    return {"state": job.state, "progress": job.progress, "error": job.error}


def _json(value: Any, status: int = 200) -> Response:
    """TOML has dates, and numbers that are not finite; JSON has neither."""
    plain = json.loads(json.dumps(value, default=str), parse_constant=lambda _: None)
    return Response(json.dumps(plain), status, media_type="application/json")


async def _refused(request: Request, error: Exception) -> Response:
    message = f"The request is malformed: {error.errors()[0]['msg']}" if isinstance(error, ValidationError) else error
    return _json({"error": str(message)}, 409 if isinstance(error, Conflict) else 400)
