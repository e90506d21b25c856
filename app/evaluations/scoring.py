"""Judges a selection, once the workers have had its candidates score every row.

That work is stored as units, so it goes on without the request, and a repeated one finds it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar, TypeVarTuple

import anyio
from fastapi import HTTPException, Response
from starlette.concurrency import run_in_threadpool

from uoms.analyses.events import requests
from uoms.analyses.events.requests import RawEventRequest
from uoms.app.context.caller import Caller
from uoms.app.evaluations.schemas import SelectionReference
from uoms.app.jobs.submission import JobRequest
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.uploads import Upload
from uoms.app.selections.revisions import Result, find_revision
from uoms.selection.results.row_scores import RowScoreCache, row_score_inputs
from uoms.serving.answers import Question
from uoms.storage.jobs import heartbeats
from uoms.storage.tables import SelectionRow
from uoms.workers import row_scores

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

_POLL_SECONDS = 0.1


def parse_evaluation(caller: Caller, upload: Upload) -> tuple[Question, SelectionReference | None]:
    """Return what the child process is given, and the selection if the request names one."""
    request = parse_request(caller, upload, "inline data")
    named = {name: request.fields.pop(name, None) for name in SelectionReference.model_fields}
    question = Question("evaluation", request.fields, body=request.body)
    if not (named := {name: value for name, value in named.items() if value is not None}):
        return question, None
    which = SelectionReference.parse(named)
    row = caller.find(SelectionRow, which.selection_id)
    question = replace(question, revision_folder=find_revision(caller, row, which.revision).folder)
    # The revision is fixed here, since verdicts may arrive while the rows are being scored.
    return question, which.model_copy(update={"revision": which.revision or row.revision})


async def evaluate_selection(
    caller: Caller, which: SelectionReference, data: RawEventRequest
) -> bytes:
    given = data, caller.service.limits
    entries = await _call_on_cache(caller, which, requests.check_selection, *given)
    await _wait_for_scores(caller, which, entries)
    return await _call_on_cache(caller, which, requests.evaluate_selection, *given)


async def submit_evaluation(
    job: JobRequest, question: Question, upload: Upload, which: SelectionReference | None
) -> Response:
    caller = job.caller
    if which is None:
        return await caller.run_upload(job.submit, question, upload)
    given = question.for_events(upload.path), caller.service.limits
    missing = await _call_on_cache(caller, which, requests.check_selection, *given)
    row_scores = which.revision or 1, missing
    return await caller.run_query(
        job.submit, question, upload, selection_id=which.selection_id, row_scores=row_scores
    )


async def _call_on_cache(
    caller: Caller,
    which: SelectionReference,
    function: Callable[[RowScoreCache, *Ts], T],
    *args: *Ts,
) -> T:
    """Call a function on the cache of row scores in a child process, and store what it adds."""

    def run() -> T:
        with Result(caller, which.selection_id, which.revision).open(row_score_inputs) as found:
            result = caller.service.subprocesses.run(function, RowScoreCache(*found), *args)
            # Files stored long after a delete would never be removed.
            caller.find(SelectionRow, which.selection_id)
            caller.service.store.files.publish(found[0])
            return result

    return await caller.run_query(run)


async def _wait_for_scores(
    caller: Caller, which: SelectionReference, entries: Sequence[str]
) -> None:
    """Queue the scoring and wait for it, holding neither a thread nor a slot of the limiter."""
    positions = await run_in_threadpool(_enqueue, caller, which, entries)
    while not await run_in_threadpool(_are_done, caller, which.selection_id, positions):
        await anyio.sleep(_POLL_SECONDS)


def _enqueue(caller: Caller, which: SelectionReference, entries: Sequence[str]) -> list[int]:
    with caller.for_update(SelectionRow, which.selection_id) as (transaction, row):
        positions = row_scores.order(transaction, row.id, which.revision or row.revision, entries)
    caller.service.runner.wake()
    return positions


def _are_done(caller: Caller, selection_id: str, positions: Sequence[int]) -> bool:
    """Tell whether these units are done, or raise if waiting is in vain."""
    with caller.database.read_transaction() as transaction:
        units = row_scores.find(transaction, selection_id, positions)
        has_workers = heartbeats.any_serves(transaction, "cpu")
    caller.find(SelectionRow, selection_id)
    if lost := next((unit for unit in units if unit.state == "skipped"), None):
        raise HTTPException(500, row_scores.describe_failure(lost.candidates, str(lost.reason)))
    if not has_workers and any(unit.state != "done" for unit in units):
        raise HTTPException(
            503,
            "The candidates must first score every row, and no worker is running. "
            "That work is queued: start a worker, and send the request again.",
            {"Retry-After": "5"},
        )
    return all(unit.state == "done" for unit in units)
