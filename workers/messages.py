"""What webhooks are told of selections and incidents, as data and as text for a chat."""

import html
from collections.abc import Sequence
from datetime import datetime
from typing import Self

from pydantic import Field
from sqlalchemy import select

from uoms.analyses.events.time_axis import format_moment
from uoms.core.printing import printable
from uoms.serving.streams.state import IncidentSummary
from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow, RefitRow, VersionRow
from uoms.storage.keys import Author
from uoms.storage.streams.incidents import episode_of
from uoms.storage.streams.tables import IncidentRow
from uoms.storage.tables import SelectionRow
from uoms.storage.webhooks import outbox
from uoms.storage.webhooks.tables import WebhookRow

_HEADLINES = {
    ("anomaly", "open"): "Anomaly on {where}, since {start}.",
    ("stuck", "open"): "Broken sensor on {where}, since {start}.",
    ("silent", "open"): "No readings from {where} since {start}.",
    ("anomaly", "closed"): "Closed: the anomaly on {where}, from {start} to {end}.",
    ("stuck", "closed"): "Closed: the broken sensor on {where}, from {start} to {end}.",
    ("silent", "closed"): "Closed: the silence of {where}, from {start} to {end}.",
}
_REASONS, _LONGEST = 3, 300
_AT = "@\N{ZERO WIDTH SPACE}"


class Incident(IncidentSummary):
    id: str
    stream: str
    is_anomaly: bool | None = Field(description="The verdict, if one was given.")
    judged_by: Author | None = Field(description="The key that gave the verdict, or withdrew it.")
    opened_at: datetime = Field(description="By the service's clock, as is the next.")
    closed_at: datetime | None

    @classmethod
    def of_row(cls, row: IncidentRow) -> Self:
        own = {
            name: getattr(row, name)
            for name in cls.model_fields.keys() - IncidentSummary.model_fields.keys()
        }
        return cls(**dict(IncidentSummary.of(episode_of(row), row.axis)), **own)


def literally(text: str) -> str:
    """Quote a user's text so that neither Slack nor Mattermost makes a link or a mention of it."""
    plain = " ".join(printable(text[:_LONGEST]).replace("`", "'").split())
    return f"`{html.escape(plain, quote=False).replace('@', _AT)}`"


def announce_selection(transaction: Transaction, selection_id: str, owner: str) -> None:
    session = transaction.session
    if not (webhooks := outbox.active(session, owner)):
        return
    row = session.get_one(SelectionRow, selection_id, populate_existing=True)
    fields = ("id", "status", "error", "dataset_id", "model_id", "revision")
    refitted = select(DeploymentRow.name).join(RefitRow).where(RefitRow.selection_id == row.id)
    name = session.scalar(refitted)
    version = session.scalar(select(VersionRow.version).where(VersionRow.selection_id == row.id))
    data = {each: getattr(row, each) for each in fields} | {"deployment": name, "version": version}
    what = f"The refit of {literally(name)}" if name else f"Selection {row.id}"
    parts = [f"{what} {'was ' * (row.status == 'cancelled')}{row.status}."]
    parts += [f"It is version {version}."] * bool(version)
    parts += [literally(row.error)] if row.error else []
    outbox.enqueue(transaction, webhooks, f"selection.{row.status}", data, " ".join(parts))


def announce_incident(
    transaction: Transaction, webhooks: Sequence[WebhookRow], deployment: str, incident: Incident
) -> None:
    event = "incident.opened" if incident.status == "open" else "incident.closed"
    data = incident.model_dump(mode="json") | {"deployment": deployment}
    start = format_moment(incident.start_time)
    end = None if incident.end_time is None else format_moment(incident.end_time)
    where = f"{literally(incident.stream)} of {literally(deployment)}"
    lines = [_HEADLINES[incident.kind, incident.status].format(where=where, start=start, end=end)]
    lines += [literally(each.sentence) for each in incident.reasons[:_REASONS]]
    outbox.enqueue(transaction, webhooks, event, data, "\n".join(lines))
