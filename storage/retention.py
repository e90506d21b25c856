"""Finds the resources that have outlived their retention."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select

from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import VersionRow
from uoms.storage.streams.tables import StreamRow
from uoms.storage.tables import JobRow, ModelRow, Resource, SelectionRow


def older_than(transaction: Transaction, table: type[Resource], days: float) -> Sequence[str]:
    """Return a batch of ids, of any owner. A selection or a job ages from its end."""
    moment = transaction.now - timedelta(days)
    old = table.created_at < moment
    if table is SelectionRow:
        # Children go with their parent.
        old = (SelectionRow.finished_at < moment) & SelectionRow.parent_id.is_(None)
    if table is JobRow:
        old = JobRow.finished_at < moment
    if table is ModelRow:
        # A deployment may yet be rolled back to any of its versions.
        old &= ~select(VersionRow).where(VersionRow.model_id == ModelRow.id).exists()
        old &= ~select(StreamRow).where(StreamRow.model_id == ModelRow.id).exists()
    return transaction.session.scalars(select(table.id).where(old).limit(20)).all()
