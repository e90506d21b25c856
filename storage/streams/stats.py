"""Counts streams and incidents for the operator, across all keys."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import func, select

from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.streams.tables import IncidentRow, StreamRow


class StreamLag(NamedTuple):
    id: str
    deployment: str
    stream: str
    seconds: float


class StreamStats(NamedTuple):
    statuses: Counter[str]
    open_incidents: Counter[str]
    lags: list[StreamLag]
    """Longest first."""


def read_stream_stats(transaction: Transaction, most_lags: int) -> StreamStats:
    run = transaction.session.execute
    statuses = run(select(StreamRow.status, func.count()).group_by(StreamRow.status))
    kinds = select(IncidentRow.kind, func.count()).where(IncidentRow.status == "open")
    fed = select(StreamRow.id, DeploymentRow.name, StreamRow.name, StreamRow.received_at)
    fed = fed.join(DeploymentRow).where(StreamRow.received_at.is_not(None))
    return StreamStats(
        Counter(dict(statuses.all())),
        Counter(dict(run(kinds.group_by(IncidentRow.kind)).all())),
        [
            StreamLag(identifier, name, stream, max(0, (transaction.now - last).total_seconds()))
            for identifier, name, stream, last in run(
                fed.order_by(StreamRow.received_at).limit(most_lags)
            )
            if last is not None
        ],
    )
