"""The state of all work, in numbers, for monitoring."""

from collections import Counter
from dataclasses import dataclass

from sqlalchemy import func, select

from uoms.storage.database import Transaction
from uoms.storage.jobs import fleet
from uoms.storage.jobs.course import OPEN
from uoms.storage.tables import UNFINISHED, SelectionRow, UnitRow


@dataclass(frozen=True)
class Census:
    selections: Counter[str]
    """By status."""
    units: Counter[tuple[str, str]]
    """The open ones, by state and the queue that they need."""
    retried_units: int
    slots: Counter[str]
    """By queue. A slot that serves two counts for both."""
    workers: int
    oldest_unfinished_seconds: float


def take_census(turn: Transaction) -> Census:
    session, is_open = turn.session, UnitRow.state.in_(OPEN)
    statuses = select(SelectionRow.status, func.count()).group_by(SelectionRow.status)
    units = select(UnitRow.state, UnitRow.need, func.count()).where(is_open)
    retried = select(func.count()).where(is_open, UnitRow.attempts > 1)
    oldest = select(func.min(SelectionRow.created_at)).where(SelectionRow.status.in_(UNFINISHED))
    workers = fleet.alive(turn)
    return Census(
        selections=Counter(dict(session.execute(statuses).all())),
        units=Counter(
            {
                (state, need): count
                for state, need, count in session.execute(
                    units.group_by(UnitRow.state, UnitRow.need)
                )
            }
        ),
        retried_units=session.scalar(retried) or 0,
        slots=Counter(queue for worker in workers for queue in worker.queues * worker.slots),
        workers=len(workers),
        oldest_unfinished_seconds=(turn.now - (session.scalar(oldest) or turn.now)).total_seconds(),
    )
