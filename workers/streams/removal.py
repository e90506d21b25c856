"""Deletes streams, with their kept rows and their incidents."""

from sqlalchemy import ColumnElement, select

from uoms.storage import queries
from uoms.storage.database import Database
from uoms.storage.streams import streams
from uoms.storage.streams.tables import StreamRow
from uoms.storage.values import now
from uoms.workers.streams.changes import changing


def delete_streams(database: Database, which: ColumnElement[bool]) -> None:
    """Delete each in a commit of its own, outside the lock, since together they can be gigabytes.

    Their open incidents are closed first, so that no pager is left ringing.
    """
    with database.sessions() as session:
        identifiers = session.scalars(select(StreamRow.id).where(which)).all()
    for identifier in identifiers:
        with database.write_transaction(now()) as transaction:
            for row in streams.locked(transaction.session, StreamRow.id == identifier):
                with changing(transaction, row) as change:
                    for kind in list(change.state.episodes):
                        change.incidents += change.state.close(kind)
                queries.remove(transaction.session, StreamRow, identifier)
