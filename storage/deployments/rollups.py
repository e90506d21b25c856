"""Totals of the kept scores by second, minute, hour and day, so that drift reads few rows.

A request only appends its own totals, in the commit that keeps its scores, so that no two wait for
the same row. Those are *pending* until `roll_up` adds them to the periods. A reader counts both.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    delete,
    func,
    insert,
    select,
    text,
    union_all,
)
from sqlalchemy.orm import Session

from uoms.storage.database import Database
from uoms.storage.deployments.tables import DeploymentRow, RollupRow
from uoms.storage.values import now

LEVELS = (1, 60, 3600, 86_400)
"""The lengths of the stored periods, in seconds."""

MOST_PENDING = 100
_BATCH_ROWS = 5000


class PeriodStats(NamedTuple):
    start: int
    """When the period starts, in Unix time."""
    version: int
    first_served: float
    scored: int
    flagged: int
    mean_score: float
    highest_score: float


_ADD = insert(RollupRow)
_STATS = [getattr(RollupRow, name) for name in PeriodStats._fields]


def add(
    connection: Connection,
    deployment_id: str,
    version: int,
    served_at: datetime,
    scores: Sequence[float],
    flagged: int,
) -> None:
    moment, mean = served_at.timestamp(), sum(score / len(scores) for score in scores)
    stats = PeriodStats(int(moment), version, moment, len(scores), flagged, mean, max(scores))
    connection.execute(_ADD, stats._asdict() | {"deployment_id": deployment_id, "seconds": 0})


def _merged(parts: Iterable[Sequence[float]], seconds: int) -> list[PeriodStats]:
    groups: dict[tuple[int, int], list[Sequence[float]]] = {}
    for part in parts:
        groups.setdefault((int(part[0]) // seconds * seconds, int(part[1])), []).append(part)
    merged = []
    for key, group in groups.items():
        _, _, firsts, counts, flags, means, highest = zip(*group, strict=True)
        # A sum of scores might overflow, where their mean cannot.
        total = sum(counts)
        mean = sum(own * (count / total) for own, count in zip(means, counts, strict=True))
        merged.append(PeriodStats(*key, min(firsts), total, sum(flags), mean, max(highest)))
    return sorted(merged, key=lambda each: (each.start, each.first_served, each.version))


def periods(session: Session, deployment_id: str, since: int, seconds: int) -> list[PeriodStats]:
    """Total the scores from a Unix time on. Shorter periods make up the first, broken, one."""
    levels = [each for each in LEVELS if seconds % each == 0]
    edges = {each: since + -since % each for each in levels}
    own = select(*_STATS).where(RollupRow.deployment_id == deployment_id)

    def level(length: int, start: int, *more: ColumnElement[bool]) -> "Select[*tuple[Any, ...]]":
        return own.where(RollupRow.seconds == length, RollupRow.start >= start, *more)

    parts = [level(0, since), level(levels[-1], edges[levels[-1]])]
    parts += [level(a, edges[a], RollupRow.start < edges[b]) for a, b in pairwise(levels)]
    # In one statement, which sees a `roll_up` wholly or not at all.
    return _merged(session.connection().execute(union_all(*parts)), seconds)


def roll_up(database: Database) -> None:
    """Add the pending totals to the periods, for each deployment that has many."""
    # SQLite uses a partial index only for a literal.
    pending = select(RollupRow.deployment_id).where(text("seconds = 0"))
    crowded = pending.group_by(RollupRow.deployment_id).having(func.count() >= MOST_PENDING)
    with database.sessions() as session:
        found = session.scalars(crowded).all()
    for deployment_id in found:
        while _roll_up_batch(database, deployment_id) == _BATCH_ROWS:
            pass


def _roll_up_batch(database: Database, deployment_id: str) -> int:
    own = RollupRow.deployment_id == deployment_id
    with database.write_transaction(now()) as transaction:

        def take(*which: ColumnElement[bool]) -> Sequence[Sequence[float]]:
            return transaction.run(delete(RollupRow).where(*which).returning(*_STATS)).all()

        # This lock holds off another roll-up and the deployment's deletion, but no scoring.
        row = select(DeploymentRow.id).where(DeploymentRow.id == deployment_id)
        transaction.run(row.with_for_update(key_share=True))
        batch = select(RollupRow.id).where(own, RollupRow.seconds == 0).order_by(RollupRow.start)
        pending = take(RollupRow.id.in_(batch.limit(_BATCH_ROWS)))
        for seconds in LEVELS if pending else ():
            starts = {each[0] // seconds * seconds for each in pending}
            earlier = take(own, RollupRow.seconds == seconds, RollupRow.start.in_(starts))
            same = {"deployment_id": deployment_id, "seconds": seconds}
            rows = [same | each._asdict() for each in _merged([*earlier, *pending], seconds)]
            transaction.session.connection().execute(_ADD, rows)
    return len(pending)


def chosen(deployment_id: str, before: int | None) -> list[ColumnElement[bool]]:
    """Give the conditions for a deployment's totals, or those that start before a Unix time."""
    own = [RollupRow.deployment_id == deployment_id, RollupRow.seconds.in_((0, *LEVELS))]
    return own if before is None else [*own, RollupRow.start < before]
