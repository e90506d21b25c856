"""Counts the state of all work, for monitoring."""

from collections import Counter
from dataclasses import dataclass

from sqlalchemy import func, select

from uoms.storage.database import Transaction
from uoms.storage.jobs import heartbeats
from uoms.storage.tables import OPEN, UNFINISHED, JobRow, SelectionRow, UnitRow


@dataclass(frozen=True)
class JobStats:
    selections: Counter[str]
    """The number of selections in each status."""
    jobs: Counter[str]
    units: Counter[tuple[str, str]]
    """The number of open units, by state and the queue that they need."""
    retried_units: int
    slots: Counter[str]
    """The number of slots for each queue. A slot that serves two counts for both."""
    workers: int
    oldest_unfinished_seconds: float


def read_stats(transaction: Transaction) -> JobStats:
    session, now, is_open = transaction.session, transaction.now, UnitRow.state.in_(OPEN)
    statuses = select(SelectionRow.status, func.count()).group_by(SelectionRow.status)
    jobs = select(JobRow.status, func.count()).group_by(JobRow.status)
    kind = UnitRow.state, UnitRow.need
    units = select(*kind, func.count()).where(is_open).group_by(*kind)
    retried = select(func.count()).where(is_open, UnitRow.attempts > 1)
    oldest = select(func.min(SelectionRow.created_at)).where(SelectionRow.status.in_(UNFINISHED))
    workers = heartbeats.alive(transaction)
    return JobStats(
        selections=Counter(dict(session.execute(statuses).all())),
        jobs=Counter(dict(session.execute(jobs).all())),
        units=Counter({(state, need): count for state, need, count in session.execute(units)}),
        retried_units=session.scalar(retried) or 0,
        slots=Counter(queue for worker in workers for queue in worker.queues * worker.slots),
        workers=len(workers),
        oldest_unfinished_seconds=(now - (session.scalar(oldest) or now)).total_seconds(),
    )
