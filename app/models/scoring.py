"""Scores a request's rows in the cheapest place that is safe.

A few plain rows are scored on the event loop, unless they are to be explained; other small JSON in
a thread; and the rest in a child process. The routes that come here take the bare request:
FastAPI's dependencies would cost as much as the scoring.
"""

import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any, BinaryIO, NamedTuple, TypeVar

from fastapi import Request, Response

from uoms.app.context.caller import Caller
from uoms.app.jobs.submission import JobRequest
from uoms.app.requests.responses import file_content, json_response
from uoms.app.requests.uploads import Upload, collect_fields, receive_upload, small_json
from uoms.serving import calls
from uoms.serving.answers import Question
from uoms.serving.body_formats import BodyFormat, ScoreColumns, ScoreResponse
from uoms.serving.spooled import SpooledResponse, read_columns
from uoms.storage.queries import NotFoundError
from uoms.storage.tables import ModelRow

T = TypeVar("T")

_ON_THE_LOOP_SECONDS = 0.005
_MOST_FILLED_BYTES = 4 << 20

FormatFactory = Callable[[dict[str, Any]], BodyFormat]
"""Makes a body format from the query's parameters and the form's fields."""


class Scorer(NamedTuple):
    model_id: str
    make_format: FormatFactory


class OpenResponse(NamedTuple):
    """A `SpooledResponse` that outlasts its upload's folder."""

    file: BinaryIO
    json_bytes: int


Scores = ScoreResponse | OpenResponse


def scores_response(scores: Scores) -> Response:
    if isinstance(scores, OpenResponse):
        return file_content(scores.file, "application/json", scores.json_bytes)
    return json_response(scores.content)


def columns_of(scores: Scores) -> Iterable[ScoreColumns]:
    """Give the scores of all the rows, in pieces."""
    return read_columns(*scores) if isinstance(scores, OpenResponse) else [scores.columns]


async def score(
    request: Request,
    caller: Caller,
    scorer: Scorer,
    find_again: Callable[[], Awaitable[Scorer]] | None = None,
) -> Scores:
    """Score the request's body. The route must already have checked who owns the model.

    If that is deleted while the body arrives, `find_again` gives the one that has taken its place.
    """
    service = caller.service

    async def attempt(work: Callable[[Scorer], Awaitable[T]]) -> T:
        nonlocal scorer
        while True:
            try:
                return await work(scorer)
            except NotFoundError:
                gone, scorer = scorer, await find_again() if find_again else scorer
                if scorer.model_id == gone.model_id:
                    raise

    if (body := await small_json(request, service)) is not None:
        fields = collect_fields(request.query_params.multi_items())
        if response := await attempt(partial(_in_this_process, caller, body, fields)):
            return response
    async with receive_upload(request, service) as upload:
        return await attempt(lambda each: caller.run_query(_in_a_child, caller, upload, each))


async def score_as_job(
    request: Request, job: JobRequest, ask: Callable[[dict[str, Any]], tuple[str, Question]]
) -> Response:
    """Queue the scoring. Once the body has arrived, `ask` names the model and the question."""

    def submit(upload: Upload) -> Response:
        model_id, question = ask(upload.fields)
        upload.require_file()
        question.for_scoring()
        return job.submit(question, upload, model_id=model_id)

    async with receive_upload(request, job.caller.service) as upload:
        return await job.caller.run_upload(submit, upload)


async def _in_this_process(
    caller: Caller, body: bytes, fields: dict[str, Any], scorer: Scorer
) -> ScoreResponse | None:
    service, body_format = caller.service, scorer.make_format(fields)
    cached = service.models.peek(scorer.model_id)
    if cached and cached.seconds_per_byte * len(body) < _ON_THE_LOOP_SECONDS:
        started = time.thread_time()
        if response := body_format.score_if_plain(cached.model, body, service.limits):
            cached.seconds_per_byte = (time.thread_time() - started) / len(body)
            return response
    return await caller.run_scoring(_in_a_thread, caller, scorer.model_id, body_format, body)


def _in_a_thread(
    caller: Caller, model_id: str, body_format: BodyFormat, body: bytes
) -> ScoreResponse | None:
    """Return None if filling the gaps between the rows could take much memory."""
    cached = caller.load_model(model_id)
    timeline = cached.model.manifest.timeline
    if timeline and len(body) * (timeline.max_gap + 1) > _MOST_FILLED_BYTES:
        return None
    started = time.thread_time()
    response = body_format.score(cached.model, body, caller.service.limits)
    if response.columns.frame is None:
        cached.seconds_per_byte = (time.thread_time() - started) / len(body)
    return response


def _in_a_child(caller: Caller, upload: Upload, scorer: Scorer) -> Scores:
    given = (upload.require_file(), scorer.make_format(upload.fields), caller.service.limits)
    found = caller.call_on_file(ModelRow, scorer.model_id, calls.score_file, *given)
    if isinstance(found, SpooledResponse):
        return OpenResponse(found.path.open("rb"), found.json_bytes)
    return found
