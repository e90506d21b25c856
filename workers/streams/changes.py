"""Stores a change to a stream. Its incidents and their alerts go into the same commit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from uoms.serving.streams.acceptance import take_new_model
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.silence import silent_at
from uoms.serving.streams.state import Episode, StreamState
from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.streams import incidents, streams
from uoms.storage.streams.incidents import StreamKey
from uoms.storage.streams.tables import StreamRow
from uoms.storage.webhooks import outbox
from uoms.workers.messages import Incident, announce_incident

Alarms = dict[str, Any] | None


def alarms_in_force(of_deployment: Alarms, of_stream: Alarms) -> AlarmOptions:
    return AlarmOptions.model_construct(**(of_deployment or {}) | (of_stream or {}))


def columns_of(
    state: StreamState, options: AlarmOptions, muted_until: datetime | None
) -> dict[str, Any]:
    """Give the columns of a stream's row that follow from its state."""
    due = silent_at(state, options, muted_until.timestamp() if muted_until else None)
    return {
        "state": state.model_dump_json(),
        "status": state.status,
        "received_at": state.arrivals and datetime.fromtimestamp(state.arrivals.last, UTC),
        "silent_at": None if due is None else datetime.fromtimestamp(min(due, 2e11), UTC),
    }


def record_incidents(
    transaction: Transaction,
    stream: StreamKey,
    state: StreamState,
    changed: Sequence[Episode],
    known: int,
) -> None:
    """`known` incidents were stored before. One that is new and closed gets both alerts."""
    webhooks = None
    for episode in changed:
        is_new = (episode.number or 0) > known
        row = incidents.record(transaction, stream, state.axis or "rows", episode, is_new=is_new)
        if not is_new and episode.closed is None:
            continue
        webhooks = (
            outbox.active(transaction.session, stream.owner) if webhooks is None else webhooks
        )
        incident = Incident.of_row(row)
        if is_new:
            opening = incident.model_copy(
                update={"status": "open", "end_time": None, "closed_at": None}
            )
            announce_incident(transaction, webhooks, stream.deployment, opening)
        if episode.closed is not None:
            announce_incident(transaction, webhooks, stream.deployment, incident)


@dataclass
class Change:
    state: StreamState
    incidents: list[Episode] = field(default_factory=list)


@contextmanager
def changing(transaction: Transaction, row: StreamRow) -> Iterator[Change]:
    """Change a locked stream's row or its state. A request that was feeding it starts again."""
    change = Change(state := StreamState.model_validate_json(row.state))
    deployment, known = (
        transaction.session.get_one(DeploymentRow, row.deployment_id),
        state.incidents,
    )
    yield change
    options = alarms_in_force(deployment.alarms, row.alarms)
    for name, value in columns_of(state, options, row.muted_until).items():
        setattr(row, name, value)
    row.revision += 1
    key = StreamKey(row.owner, deployment.id, deployment.name, row.id, row.name)
    record_incidents(transaction, key, state, change.incidents, known)


def adopt_if_refit(transaction: Transaction, selection_id: str, model_id: str) -> None:
    """If the selection is a stream's latest refit, make its model that stream's own."""
    for row in streams.locked(transaction.session, StreamRow.refit_id == selection_id):
        with changing(transaction, row) as change:
            row.model_id, row.derived_from = model_id, None
            change.incidents += take_new_model(change.state, row.refit_since)
