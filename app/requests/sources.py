"""Copies a source's data, so that the dataset stays the same whatever happens at the source."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path

from fastapi import HTTPException

from uoms.app.access.roles import check_role
from uoms.app.context.caller import Caller
from uoms.app.context.service import Service
from uoms.app.requests.problems import RETRY
from uoms.app.requests.spool import Spool, check_size
from uoms.app.requests.uploads import Upload
from uoms.core.errors import InputError
from uoms.sql_io.connections import DatabaseError, UnreachableError
from uoms.sql_io.reading import save_query
from uoms.storage.files.sources import QuerySource, Sources

_log = logging.getLogger(__name__)


def fetch_source(caller: Caller, target: Path, source: object, path: object) -> Upload:
    check_role(caller.role, "write", 'Reading a "source"')
    if not isinstance(source, str) or not isinstance(path, str | None):
        raise InputError(
            'Give both "source", a name from GET /v1/sources, and "path" inside it. A source that '
            'is a query takes no "path".'
        )
    service, sources = caller.service, caller.sources()
    sources.check(source, path)
    if path is None:
        return _run_query(service, target, source, sources.queries[source])
    return _copy_file(sources, target, source, path, service.settings.max_upload_bytes)


def _copy_file(sources: Sources, target: Path, source: str, path: str, limit: int) -> Upload:
    with sources.open(source, path) as (size, chunks), target.open("wb") as file:
        check_size(size, limit)
        spool = Spool(file, limit)
        for chunk in chunks:
            spool.write(chunk)
    if not spool.size:
        raise InputError(f'The file "{path}" of source "{source}" is empty.')
    return Upload(target, f"{source}/{path}", spool.sha256, spool.size, "", {})


def _run_query(service: Service, target: Path, source: str, query: QuerySource) -> Upload:
    """The database's own words may quote the SQL or the address, so they are only logged."""
    settings = service.settings
    most_bytes = min(settings.max_upload_bytes, settings.max_unpacked_bytes)
    limits = replace(service.limits, unpacked_bytes=most_bytes)
    try:
        rows = service.subprocesses.run(
            save_query, query.url, query.sql, limits, settings.query_seconds, target
        )
    except DatabaseError as error:
        _log.error("A source cannot be read: %s", error, extra={"source": source})
        advice = "The operator finds the cause in the service's log."
        if isinstance(error, UnreachableError):
            detail = f'The database of source "{source}" is not available. {advice}'
            raise HTTPException(503, detail, RETRY) from None
        raise InputError(f'The query of source "{source}" failed. {advice}') from None
    if not rows:
        raise InputError(f'The query of source "{source}" gives no rows.')
    with target.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    return Upload(target, source, sha256, target.stat().st_size, "", {})
