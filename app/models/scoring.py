"""Scores a request's rows in the cheapest place that is safe.

A few plain rows are scored on the event loop, other small JSON in a thread, and the rest in a
child process. The routes that come here take the bare request: FastAPI's dependencies would cost
as much as the scoring.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from uoms.app.context import Caller
from uoms.app.uploads.receiving import MULTIPART, Upload, gather, receiving
from uoms.app.uploads.spool import check_size
from uoms.selection.options.schema import parse_options
from uoms.serving import calls
from uoms.serving.answers import Answer, BodyFormat, RowsOrFile
from uoms.storage.tables import ModelRow
from uoms.table_io.base.options import ReadOptions

_SMALL_BYTES = 1 << 16
"""So little JSON cannot unpack to anything large, and should not wait behind files."""
_ON_THE_LOOP_SECONDS = 0.005

Speaks = Callable[[dict[str, Any]], BodyFormat]
"""Given the query's parameters and the form's fields."""


def our_dialect(fields: dict[str, Any], **beside: Any) -> BodyFormat:
    return RowsOrFile(parse_options(fields, ReadOptions) if fields else None, beside)


async def score(request: Request, caller: Caller, model_id: str, speaks: Speaks) -> Answer:
    """The caller has been found to own the model."""
    service, headers = caller.service, request.headers
    size = int(headers.get("content-length", _SMALL_BYTES + 1))
    if size <= _SMALL_BYTES and MULTIPART not in headers.get("content-type", "").lower():
        check_size(size, service.settings.max_upload_bytes)
        if (body := await request.body()).lstrip()[:1] == b"{":
            dialect = speaks(gather(request.query_params.multi_items()))
            held = service.models.peek(model_id)
            if held and held.seconds_per_byte * size < _ON_THE_LOOP_SECONDS:
                started = time.thread_time()
                if answer := dialect.answer_if_plain(held.model, body, service.ceilings):
                    held.seconds_per_byte = (time.thread_time() - started) / size
                    return answer
            return await run_in_threadpool(_in_a_thread, caller, model_id, dialect, body)
    async with receiving(request, service) as upload:
        return await caller.give_out(partial(_in_a_child, caller, model_id, speaks, upload))


def _in_a_thread(caller: Caller, model_id: str, dialect: BodyFormat, body: bytes) -> Answer:
    service = caller.service
    if (held := service.models.peek(model_id)) is None:
        with caller.reading(ModelRow, model_id):
            held = service.models.load(model_id)
    started = time.thread_time()
    answer = dialect.answer(held.model, body, service.ceilings)
    if answer.lines.frame is None:
        held.seconds_per_byte = (time.thread_time() - started) / len(body)
    return answer


def _in_a_child(caller: Caller, model_id: str, speaks: Speaks, upload: Upload) -> Answer:
    service, file, dialect = caller.service, upload.require_file(), speaks(upload.fields)
    with caller.file_of(ModelRow, model_id) as path:
        return service.errands.run(calls.score_file, path, file, dialect, service.ceilings)
