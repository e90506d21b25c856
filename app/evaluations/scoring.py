"""Judges a selection, once its candidates have scored every row, a few seconds' work at a time.

Between batches other requests get the child processes. Each batch's scores are stored, so a request
that is cut off, or a restart, loses one candidate's work at most.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from app.context import Caller
from app.evaluations.schemas import ScoringProgress, WhichSelection
from app.selections.revisions import finished
from selection.events import requests
from selection.events.ledger import Ledger, ledger_inputs
from selection.events.requests import Asked
from storage.tables import SelectionRow
from table_io.ceilings import Ceilings
from table_io.errors import InputError

T = TypeVar("T")

_BATCH_SECONDS = 3


async def judge_selection(caller: Caller, which: WhichSelection, asked: Asked) -> bytes:
    def on_the_ledger(work: Callable[[Ledger, Asked, Ceilings], T]) -> T:
        with _ledger_of(caller, which) as ledger:
            return caller.service.errands.run(work, ledger, asked, caller.service.ceilings)

    candidates = await caller.give_out(lambda: on_the_ledger(requests.check_selection))
    while True:
        progress = await caller.give_out(partial(score_a_batch, caller, which, candidates))
        if progress.done == progress.total:
            return await caller.give_out(lambda: on_the_ledger(requests.judge_selection))


@contextmanager
def _ledger_of(caller: Caller, which: WhichSelection) -> Iterator[Ledger]:
    """What is added to it is stored."""
    with finished(caller, which.selection_id, which.revision, ledger_inputs) as found:
        yield Ledger(*found)
        # Files stored long after a delete would never be removed.
        caller.find(SelectionRow, which.selection_id)
        caller.service.store.files.publish(found[0])


def score_a_batch(
    caller: Caller, which: WhichSelection, candidates: Sequence[str] | None
) -> ScoringProgress:
    run, until = caller.service.errands.run, time.monotonic() + _BATCH_SECONDS
    with _ledger_of(caller, which) as ledger:
        entries = run(Ledger.entries, ledger, candidates)
        for entry in (each for each in entries if not ledger.is_settled(each)):
            try:
                run(Ledger.fill, ledger, entry)
            except InputError:
                reason = "could not score every row within the service's time and memory"
                ledger.failure(entry).write(reason)
            if time.monotonic() > until:
                break
        return ScoringProgress(done=sum(map(ledger.is_settled, entries)), total=len(entries))
