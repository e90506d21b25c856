"""Keeps the list of workers that are alive. Each renews its row before that expires."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple, get_args

from sqlalchemy import (
    Text,
    bindparam,
    cast,
    delete,
    func,
    insert,
    literal_column,
    null,
    select,
    union_all,
    update,
)

from uoms.storage.database import Transaction
from uoms.storage.tables import Queue, UnitRow, WorkerRow, in_state

_IS_ALIVE = WorkerRow.expires_at > bindparam("now")
_TAKES_UNITS = _IS_ALIVE, WorkerRow.slots > 0
_ON_BROKER = *_TAKES_UNITS, ~WorkerRow.embedded
_CHANGE = update(WorkerRow).where(WorkerRow.name == bindparam("of"))
_SURVEY = select(
    select(func.max(WorkerRow.swept_at)).scalar_subquery(),
    *(
        select(WorkerRow.name).where(WorkerRow.best_queue == queue, *_ON_BROKER).exists()
        for queue in ("gpu", "cuda")
    ),
)
# A union, since by its stale statistics the planner would join these in quadratic time.
_SLOTS = union_all(
    select(WorkerRow.name, cast(WorkerRow.queues, Text).label("queues"), WorkerRow.slots).where(
        *_ON_BROKER
    ),
    select(UnitRow.worker, null(), literal_column("-1")).where(in_state("running")),
).subquery()
_BY_WORKER = (
    select(func.max(_SLOTS.c.queues).label("queues"), func.sum(_SLOTS.c.slots).label("idle"))
    .group_by(_SLOTS.c.name)
    .subquery()
)
_IDLE_SLOTS = (
    select(_BY_WORKER.c.queues, func.sum(_BY_WORKER.c.idle).filter(_BY_WORKER.c.idle > 0))
    .where(_BY_WORKER.c.queues.is_not(None))
    .group_by(_BY_WORKER.c.queues)
)


class Survey(NamedTuple):
    """What a worker needs to know of the broker's workers. It costs the same for any number."""

    swept_at: datetime | None
    served: set[Queue]
    """Which of `gpu` and `cuda` any of them serves."""


def register(transaction: Transaction, name: str, queues: Sequence[Queue], **values: Any) -> None:
    values |= {"queues": list(queues), "best_queue": max(queues, key=get_args(Queue).index)}
    if not transaction.run(_CHANGE, of=name, **values).rowcount:
        transaction.run(insert(WorkerRow), name=name, **values)


def deregister(transaction: Transaction, name: str) -> None:
    transaction.session.execute(delete(WorkerRow).where(WorkerRow.name == name))


def alive(transaction: Transaction) -> Sequence[WorkerRow]:
    query = select(WorkerRow).where(_IS_ALIVE)
    return transaction.session.scalars(query, {"now": transaction.now}).all()


def any_serves(transaction: Transaction, queue: Queue) -> bool:
    return any(queue in worker.queues for worker in alive(transaction))


def survey(transaction: Transaction) -> Survey:
    swept_at, gpu, cuda = transaction.run(_SURVEY, now=transaction.now).one()
    return Survey(swept_at, {"gpu", "cuda"} if cuda else {"gpu"} if gpu else set())


def idle_slots(transaction: Transaction) -> dict[Queue, int]:
    """Count the idle slots for each queue that the broker's workers serve."""
    found: dict[Queue, int] = {}
    for queues, slots in transaction.run(_IDLE_SLOTS, now=transaction.now):
        for queue in json.loads(queues):
            found[queue] = found.get(queue, 0) + int(slots or 0)
    return found


def any_expired(transaction: Transaction) -> bool:
    query = select(select(WorkerRow.name).where(~_IS_ALIVE).exists())
    return bool(transaction.run(query, now=transaction.now).scalar())


def remove_expired(transaction: Transaction) -> None:
    expired = select(WorkerRow.name).where(WorkerRow.expires_at <= transaction.now)
    chosen = WorkerRow.name.in_(expired.with_for_update(skip_locked=True))
    transaction.run(delete(WorkerRow).where(chosen))
