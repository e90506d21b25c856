"""Which model scores a stream: its own, its machine's, or the deployment's live one."""

from typing import NamedTuple

from sqlalchemy.orm import Session

from uoms.core.errors import InputError
from uoms.storage.deployments import versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.streams import streams
from uoms.storage.streams.tables import MAX_NAME, StreamRow
from uoms.storage.tables import ModelRow


class ModelChoice(NamedTuple):
    """A stream's columns of these names."""

    model_id: str | None = None
    derived_from: str | None = None

    @property
    def is_own(self) -> bool:
        return self.model_id is not None and self.derived_from is None

    def holds_for(self, live_id: str) -> bool:
        return self.is_own or self.derived_from == live_id


def choose_model(
    session: Session, stream: str, current: ModelChoice, live_id: str
) -> tuple[ModelChoice, tuple[str, ...]]:
    """If the live model is one group's, a stream that is named for another gets that group's.

    A refit knows only one group, so the streams of the others then keep the models that they have.
    """
    if current.holds_for(live_id):
        return current, ()
    group = session.get_one(ModelRow, live_id).summary.get("group")
    if group is None or group["value"] == stream:
        return ModelChoice(None, live_id), ()
    if found := streams.model_of_group(session, live_id, stream) or current.model_id:
        return ModelChoice(found, live_id), ()
    note = (
        f'No {group["column"]} "{stream}" has a model beside the live one, so this stream is '
        f'scored by that of "{group["value"]}". Name it as its group, or give it a model_id.'
    )
    return ModelChoice(None, live_id), (note,)


def model_of(
    session: Session, deployment: DeploymentRow, row: StreamRow
) -> tuple[ModelRow, ModelChoice]:
    """Find the model that will score the stream's next row."""
    live_id = str(versions.live(session, deployment).model_id)
    choice, _ = choose_model(
        session, row.name, ModelChoice(row.model_id, row.derived_from), live_id
    )
    return session.get_one(ModelRow, choice.model_id or live_id), choice


def require_name(name: str) -> None:
    if not streams.is_name(name):
        raise InputError(
            f"A stream's name has 1 to {MAX_NAME} printable characters, with no slash, and no "
            "space at either end."
        )
