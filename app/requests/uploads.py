"""A request's body, streamed to a scratch file."""

import sys
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool

from uoms.app.context.caller import ServiceDep
from uoms.app.context.service import Service
from uoms.app.requests.multipart import MAX_FORM_BYTES, MultipartForm
from uoms.app.requests.spool import Spool, check_size
from uoms.core.errors import InputError

MULTIPART = "multipart/form-data"
_SMALL_BYTES = 1 << 16
"""So little JSON cannot unpack to anything large, and should not wait behind files."""


@dataclass(frozen=True)
class Upload:
    """A received file. Its scratch folder is removed when the route returns."""

    path: Path
    name: str | None
    sha256: str
    size_bytes: int
    media_type: str
    fields: dict[str, Any]
    """The form's fields and the query's parameters; a repeated one is a list."""

    def require_file(self) -> Path:
        if not self.size_bytes:
            raise InputError(
                'The file is empty or missing. Send it as the form field "file" or as the body.'
            )
        return self.path


def collect_fields(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Group the values by name, dropping the blanks that a form sends for untouched fields."""
    values: dict[str, list[Any]] = {}
    for name, value in pairs:
        if value != "":
            values.setdefault(name, []).append(value)
    return {name: found if len(found) > 1 else found[0] for name, found in values.items()}


async def small_json(request: Request, service: Service) -> bytes | None:
    """Return a body that is a small JSON object. Any other is still there for `receive_upload`."""
    headers = request.headers
    size = int(headers.get("content-length", _SMALL_BYTES + 1))
    if size > _SMALL_BYTES or MULTIPART in headers.get("content-type", "").lower():
        return None
    check_size(size, service.settings.max_upload_bytes)
    return body if (body := await request.body()).lstrip()[:1] == b"{" else None


@asynccontextmanager
async def receive_upload(
    request: Request, service: Service, most_bytes: int = sys.maxsize
) -> AsyncIterator[Upload]:
    content_type = request.headers.get("content-type", "")
    limit = min(service.settings.max_upload_bytes, most_bytes)
    media_type = content_type.partition(";")[0].strip().lower()
    # Before the first read, so that a client which waits for "100 Continue" sends nothing.
    announced = int(request.headers.get("content-length", 0))
    check_size(announced - MAX_FORM_BYTES * (media_type == MULTIPART), limit)
    with service.store.scratch.folder() as folder:
        with (path := folder / "upload").open("wb") as file:
            spool = Spool(file, limit)
            form = MultipartForm(content_type, spool) if media_type == MULTIPART else None
            async for chunk in request.stream():
                if chunk:
                    await run_in_threadpool((form or spool).write, chunk)
        pairs = request.query_params.multi_items()
        if form is not None:
            form.finish()
            pairs += form.fields
        name = form.filename if form else None
        yield Upload(path, name, spool.sha256, spool.size, media_type, collect_fields(pairs))


async def _receive(request: Request, service: ServiceDep) -> AsyncIterator[Upload]:
    async with receive_upload(request, service) as upload:
        yield upload


UploadDep = Annotated[Upload, Depends(_receive, scope="function")]
