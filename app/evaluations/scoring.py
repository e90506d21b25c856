"""Judges a selection, once the workers have had its candidates score every row.

That work is stored as units, so it goes on without the request, and a repeated one finds it.
"""

import time
from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path
from typing import TypeVar, TypeVarTuple

import anyio
from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool

from uoms.analyses.events import requests
from uoms.analyses.events.requests import RawEventRequest
from uoms.app.context.caller import Caller
from uoms.app.evaluations.schemas import ScoringProgress, ScoringRequest, SelectionReference
from uoms.app.requests.parsing import parse_request
from uoms.app.requests.uploads import Upload
from uoms.app.selections.revisions import FileSelector, Result, find_revision
from uoms.selection.results.row_scores import RowScoreCache, row_score_inputs
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.storage.jobs import heartbeats
from uoms.storage.tables import SelectionRow
from uoms.table_io.base.names import listing
from uoms.workers import row_scores

T = TypeVar("T")
Ts = TypeVarTuple("Ts")

_POLL_SECONDS = 0.1
_PAGE_SECONDS = 1


def parse_evaluation(
    caller: Caller, upload: Upload
) -> tuple[RawEventRequest, SelectionReference | None]:
    """Return what the child process is given, and the selection if the request names one."""
    request = parse_request(caller, upload, "inline data")
    named = {name: request.fields.pop(name, None) for name in SelectionReference.model_fields}
    file = upload.path if request.body == "file" else None
    unread = upload.path if request.body == "large JSON" else None
    data = RawEventRequest(request.fields, file, unread)
    if not (named := {name: value for name, value in named.items() if value is not None}):
        return data, None
    which = SelectionReference.parse(named)
    row = caller.find(SelectionRow, which.selection_id)
    find_revision(caller, row, which.revision)
    # The revision is fixed here, since verdicts may arrive while the rows are being scored.
    return data, which.model_copy(update={"revision": which.revision or row.revision})


async def evaluate_selection(
    caller: Caller, which: SelectionReference, data: RawEventRequest
) -> bytes:
    given, needs = (data, caller.service.limits), row_score_inputs
    entries = await _call_on_cache(caller, which, needs, requests.check_selection, *given)
    await _wait_for_scores(caller, which, entries, inf)
    return await _call_on_cache(caller, which, needs, requests.evaluate_selection, *given)


async def poll_scoring(caller: Caller, request: ScoringRequest) -> ScoringProgress:
    def needs(workspace: Workspace, outcome: RevisionFiles) -> list[Path]:
        return [outcome.ranking.path, outcome.model]

    names = request.candidates
    entries = await _call_on_cache(caller, request, needs, RowScoreCache.entries, names)
    return await _wait_for_scores(caller, request, entries, _PAGE_SECONDS)


async def _call_on_cache(
    caller: Caller,
    which: SelectionReference,
    needs: FileSelector,
    function: Callable[[RowScoreCache, *Ts], T],
    *args: *Ts,
) -> T:
    """Call a function on the cache of row scores in a child process, and store what it adds."""

    def run() -> T:
        with Result(caller, which.selection_id, which.revision).open(needs) as found:
            result = caller.service.subprocesses.run(function, RowScoreCache(*found), *args)
            # Files stored long after a delete would never be removed.
            caller.find(SelectionRow, which.selection_id)
            caller.service.store.files.publish(found[0])
            return result

    return await caller.run_query(run)


async def _wait_for_scores(
    caller: Caller, which: SelectionReference, entries: Sequence[str], timeout_seconds: float
) -> ScoringProgress:
    """Queue the scoring and wait for it, holding neither a thread nor a slot of the limiter."""
    until = time.monotonic() + timeout_seconds
    positions = await run_in_threadpool(_enqueue, caller, which, entries)
    while True:
        done = await run_in_threadpool(_finished_entries, caller, which.selection_id, positions)
        progress = ScoringProgress(done=len(done.intersection(entries)), total=len(entries))
        if progress.done == progress.total or time.monotonic() > until:
            return progress
        await anyio.sleep(_POLL_SECONDS)


def _enqueue(caller: Caller, which: SelectionReference, entries: Sequence[str]) -> list[int]:
    with caller.for_update(SelectionRow, which.selection_id) as (transaction, row):
        positions = row_scores.order(transaction, row.id, which.revision or row.revision, entries)
    caller.service.runner.wake()
    return positions


def _finished_entries(caller: Caller, selection_id: str, positions: Sequence[int]) -> set[str]:
    """Return the entries that these units have finished, or raise if waiting is in vain."""
    with caller.database.read_transaction() as transaction:
        units = row_scores.find(transaction, selection_id, positions)
        has_workers = any("cpu" in worker.queues for worker in heartbeats.alive(transaction))
    caller.find(SelectionRow, selection_id)
    if lost := next((unit for unit in units if unit.state == "skipped"), None):
        raise HTTPException(
            500,
            f"{listing(lost.candidates)} could not score every row. {lost.reason} "
            "The selection is unharmed, and a new request tries again.",
        )
    if not has_workers and any(unit.state != "done" for unit in units):
        raise HTTPException(
            503,
            "The candidates must first score every row, and no worker is running. "
            "That work is queued: start a worker, and send the request again.",
            {"Retry-After": "5"},
        )
    return {entry for unit in units if unit.state == "done" for entry in unit.candidates}
