"""Has every row scored by a selection's candidates, a few seconds' work at a time.

Between turns other requests get the child processes. What a turn computed is stored, so a request
that is cut off, or a restart, loses one candidate's work at most.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from app.context import Caller
from app.evaluations.schemas import Progress, WhichSelection
from app.selections.revisions import finished
from selection.events.ledger import Ledger, ledger_inputs
from storage.tables import SelectionRow
from table_io.errors import InputError

_TURN_SECONDS = 3


@contextmanager
def ledger_of(caller: Caller, which: WhichSelection) -> Iterator[Ledger]:
    """What is added to it is stored."""
    with finished(caller, which.selection_id, which.revision, ledger_inputs) as found:
        yield Ledger(*found)
        # Files stored long after a delete would never be removed.
        caller.find(SelectionRow, which.selection_id)
        caller.service.store.files.publish(found[0])


def take_a_turn(
    caller: Caller, which: WhichSelection, candidates: Sequence[str] | None
) -> Progress:
    run, until = caller.service.errands.run, time.monotonic() + _TURN_SECONDS
    with ledger_of(caller, which) as ledger:
        entries = run(Ledger.entries, ledger, candidates)
        for entry in (each for each in entries if not ledger.is_settled(each)):
            try:
                run(Ledger.fill, ledger, entry)
            except InputError:
                reason = "could not score every row within the service's time and memory"
                ledger.failure(entry).write(reason)
            if time.monotonic() > until:
                break
        return Progress(done=sum(map(ledger.is_settled, entries)), total=len(entries))
