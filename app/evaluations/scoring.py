"""Judges a selection, once the workers have had its candidates score every row.

That work is stored as units, so it goes on without the request, and a repeated one finds it.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from pathlib import Path
from typing import TypeVar

import anyio
from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool

from uoms.analyses.events import requests
from uoms.analyses.events.requests import Asked
from uoms.app.context import Caller
from uoms.app.evaluations.schemas import ScoringProgress, ScoringRequest, WhichSelection
from uoms.app.selections.revisions import Needs, finished
from uoms.selection.results.row_scores import RowScoreCache, row_score_inputs
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.storage.jobs import fleet, row_scores
from uoms.storage.tables import SelectionRow
from uoms.table_io.base.names import listing

T = TypeVar("T")

_POLL_SECONDS = 0.1
_PAGE_SECONDS = 1


async def judge_selection(caller: Caller, which: WhichSelection, asked: Asked) -> bytes:
    check = partial(requests.check_selection, asked=asked, ceilings=caller.service.ceilings)
    judge = partial(requests.judge_selection, asked=asked, ceilings=caller.service.ceilings)
    await _have_scored(caller, which, await _on_the_ledger(caller, which, check), inf)
    return await _on_the_ledger(caller, which, judge)


async def score_for_a_while(caller: Caller, asked: ScoringRequest) -> ScoringProgress:
    def needs(workspace: Workspace, outcome: Outcome) -> list[Path]:
        return [outcome.ranking.path, outcome.model]

    list_entries = partial(RowScoreCache.entries, candidates=asked.candidates)
    entries = await _on_the_ledger(caller, asked, list_entries, needs)
    return await _have_scored(caller, asked, entries, _PAGE_SECONDS)


async def _on_the_ledger(
    caller: Caller,
    which: WhichSelection,
    work: Callable[[RowScoreCache], T],
    needs: Needs = row_score_inputs,
) -> T:
    """In a child process. What it adds is stored."""

    def run() -> T:
        with finished(caller, which.selection_id, which.revision, needs) as found:
            result = caller.service.errands.run(work, RowScoreCache(*found))
            # Files stored long after a delete would never be removed.
            caller.find(SelectionRow, which.selection_id)
            caller.service.store.files.publish(found[0])
            return result

    return await caller.give_out(run)


async def _have_scored(
    caller: Caller, which: WhichSelection, entries: Sequence[str], patience_seconds: float
) -> ScoringProgress:
    """Waits without a thread or a place in a lane."""
    until = time.monotonic() + patience_seconds
    positions = await run_in_threadpool(_order, caller, which, entries)
    while True:
        done = await run_in_threadpool(_scored, caller, which.selection_id, positions)
        progress = ScoringProgress(done=len(done.intersection(entries)), total=len(entries))
        if progress.done == progress.total or time.monotonic() > until:
            return progress
        await anyio.sleep(_POLL_SECONDS)


def _order(caller: Caller, which: WhichSelection, entries: Sequence[str]) -> list[int]:
    with caller.changing(SelectionRow, which.selection_id) as (turn, row):
        positions = row_scores.order(turn, row.id, which.revision or row.revision, entries)
    caller.service.runner.wake()
    return positions


def _scored(caller: Caller, selection_id: str, positions: Sequence[int]) -> set[str]:
    """The entries that these units have finished. Raises if waiting longer would be in vain."""
    with caller.service.store.database.read_transaction() as turn:
        units = row_scores.find(turn, selection_id, positions)
        has_workers = any("cpu" in worker.queues for worker in fleet.alive(turn))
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
