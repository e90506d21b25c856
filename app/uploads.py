"""A request's file and fields, whichever way they were sent."""

import hashlib
import json
import os
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.context import ServiceDep
from table_io.errors import InputError

_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Upload:
    """The file waits in a scratch folder, which goes when the route returns."""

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

    def keep_as(self, path: Path) -> None:
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())
        self.path.replace(path)

    def json_object(self) -> dict[str, Any] | None:
        """The body, if it is one JSON object. Any other JSON is a file like the rest."""
        if self.media_type == "multipart/form-data":
            return None
        with self.path.open("rb") as file:
            if not file.read(64).lstrip().startswith(b"{"):
                return None
        try:
            body: dict[str, Any] = json.loads(self.path.read_bytes())
        except (ValueError, RecursionError):
            return None
        return body


def gather(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Fields by name. Blank ones, as forms send for what was left alone, are unset."""
    values: dict[str, list[Any]] = {}
    for name, value in pairs:
        if value != "":
            values.setdefault(name, []).append(value)
    return {name: found if len(found) > 1 else found[0] for name, found in values.items()}


async def _chunks(file: UploadFile | None) -> AsyncIterator[bytes]:
    while file is not None and (chunk := await file.read(_CHUNK_BYTES)):
        yield chunk


async def _spool(chunks: AsyncIterator[bytes], path: Path) -> tuple[str, int]:
    digest, size = hashlib.sha256(), 0
    with path.open("wb") as file:
        async for chunk in chunks:
            digest.update(chunk)
            size += await run_in_threadpool(file.write, chunk)
    return digest.hexdigest(), size


async def _receive(request: Request, service: ServiceDep) -> AsyncIterator[Upload]:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    pairs, name = request.query_params.multi_items(), None
    with service.store.files.scratch() as folder:
        path = folder / "upload"
        if media_type == "multipart/form-data":
            async with request.form() as form:
                files = [(k, v) for k, v in form.multi_items() if isinstance(v, UploadFile)]
                if [key for key, _ in files] not in ([], ["file"]) or isinstance(
                    form.get("file"), str
                ):
                    raise InputError(
                        'Send one file, as the field "file" (curl: -F file=@data.csv).'
                    )
                pairs += [(k, v) for k, v in form.multi_items() if isinstance(v, str)]
                file = files[0][1] if files else None
                name = file.filename if file else None
                sha256, size = await _spool(_chunks(file), path)
        else:
            sha256, size = await _spool(request.stream(), path)
        yield Upload(path, name, sha256, size, media_type, gather(pairs))


UploadDep = Annotated[Upload, Depends(_receive, scope="function")]
