"""Keeps a deployment's streams able to go on, whatever becomes of its model and its settings."""

from typing import Any

from sqlalchemy.orm import Session

from uoms.core.errors import InputError
from uoms.detectors.model.manifest import Axis
from uoms.serving.streams.feeding import require_same_axis
from uoms.serving.streams.layout import BATCH_ONLY
from uoms.serving.streams.state import StreamState
from uoms.serving.verdicts import SpanVerdict
from uoms.storage.database import Transaction
from uoms.storage.deployments import versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.queries import ConflictError
from uoms.storage.streams import incidents, streams
from uoms.storage.streams.tables import StreamRow
from uoms.storage.tables import ModelRow
from uoms.workers.streams.changes import Alarms, alarms_in_force, changing


def require_able_to_stream(model: ModelRow, axis: Axis | None, *alarms: Alarms) -> None:
    """Check a model against a stream's time axis, and the deployment's and the stream's alarms."""
    if model.summary.get("batch_only"):
        raise InputError(BATCH_ONLY)
    # The summaries that uoms 0.1.0 stored do not say, and such a model is checked when it is fed.
    if (own := model.summary.get("time_axis")) is not None:
        require_same_axis(axis, own)
        alarms_in_force(*alarms).require_dates(dated=own == "dates")


def require_streams_go_on(transaction: Transaction, row: DeploymentRow) -> None:
    """Refuse a new live model that the streams which follow it could not be fed with."""
    session = transaction.session
    model = session.get_one(ModelRow, versions.live(session, row).model_id)
    for stream in streams.following(session, row.id):
        try:
            axis = StreamState.model_validate_json(stream.state).axis
            require_able_to_stream(model, axis, row.alarms, stream.alarms)
        except InputError as error:
            raise ConflictError(f'Stream "{stream.name}" could not go on. {error}') from None


def set_alarms(transaction: Transaction, row: DeploymentRow, alarms: dict[str, Any] | None) -> None:
    session, row.alarms = transaction.session, alarms or None
    if alarms:
        live = session.get_one(ModelRow, versions.live(session, row).model_id)
        require_able_to_stream(live, None, alarms, None)
    for stream in streams.locked(session, StreamRow.deployment_id == row.id):
        # That works out again when each will be silent.
        with changing(transaction, stream):
            pass


def verdicts_of(session: Session, row: DeploymentRow) -> list[SpanVerdict]:
    """List the verdicts that a refit can use. A dismissed broken sensor teaches it nothing."""
    pairs = (
        (incidents.episode_of(each), each.is_anomaly) for each in incidents.judged(session, row.id)
    )
    return [
        SpanVerdict(each.start, each.end, bool(is_anomaly))
        for each, is_anomaly in pairs
        if is_anomaly or each.kind == "anomaly"
    ]
