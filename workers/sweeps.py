"""Deals with what only the passing of time brings about: lost claims, retries and spent budgets.

Each workload gets a transaction of its own. One that is locked is left to the next sweep.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from uoms.storage.database import Database, Transaction
from uoms.storage.jobs import heartbeats, repository, unit_queue, workloads
from uoms.storage.jobs.unit_queue import UnitId
from uoms.storage.tables import UNFINISHED, SelectionRow, UnitRow, in_state
from uoms.workers import claims, lifecycle
from uoms.workers.claims import MAX_ATTEMPTS


def sweep(database: Database, may_reap: Callable[[], bool]) -> bool:
    """Say whether any unit may have become ready. `may_reap` is asked once the time is read."""
    with database.read_transaction() as transaction:
        overdue = unit_queue.overdue(transaction, moment := transaction.now)
        out_of_time = repository.past_fit_until(transaction)
        reap = may_reap()
        any_gone = reap and heartbeats.any_expired(transaction)
    for workload_id, position, state, attempts in overdue:
        unit = UnitId(workload_id, position)
        if state == "running" and reap:
            _under_lock(
                database, workload_id, partial(claims.reap, unit_id=unit, expired_by=moment)
            )
        if state == "delayed" or reap:
            # Last tries go one at a time: a unit that kills its worker must not condemn another.
            is_last = claims.is_before_last_try(attempts)
            resume = partial(_resume, unit_id=unit, attempts=attempts)
            _under_lock(database, workload_id, resume, exclusive=is_last)
    for selection_id in out_of_time:
        _under_lock(database, selection_id, partial(_enforce_budget, selection_id=selection_id))
    if any_gone:
        with database.transaction() as transaction:
            heartbeats.remove_expired(transaction)
    return bool(overdue or out_of_time)


def reap_all(database: Database) -> None:
    """Take back every running unit, where it is certain that no worker is left."""
    end_of_time = datetime.max.replace(tzinfo=UTC)
    with database.exclusive() as transaction:
        for workload_id, position, *_ in unit_queue.overdue(transaction, end_of_time):
            claims.reap(transaction, UnitId(workload_id, position), end_of_time)


def _under_lock(
    database: Database,
    workload_id: str,
    change: Callable[[Transaction], None],
    *,
    exclusive: bool = False,
) -> None:
    with database.transaction(exclusive=exclusive) as transaction:
        if workloads.try_lock(transaction, workload_id):
            change(transaction)


def _resume(transaction: Transaction, unit_id: UnitId, attempts: int) -> None:
    if claims.is_before_last_try(attempts) and unit_queue.any_on_try(transaction, MAX_ATTEMPTS):
        return
    same = UnitRow.position == unit_id.position, UnitRow.attempts == attempts
    due = in_state("delayed"), UnitRow.due_at <= transaction.now
    for unit in unit_queue.units(transaction, unit_id.workload_id, *same, *due):
        unit.state = "ready"
        workloads.recount(transaction, unit_id.workload_id)


def _enforce_budget(transaction: Transaction, selection_id: str) -> None:
    if transaction.session.get_one(SelectionRow, selection_id).status in UNFINISHED:
        lifecycle.advance(transaction, selection_id)
