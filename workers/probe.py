"""Answers `uoms worker --check`, a container's health check. It imports little, to be quick."""

import socket

from sqlalchemy.exc import DBAPIError

from uoms.storage.database import Database, cause_of
from uoms.storage.jobs import heartbeats
from uoms.storage.settings import Settings


def why_not_ready() -> str | None:
    database = Database(Settings.from_environment().database)
    try:
        with database.read_transaction() as transaction:
            alive = heartbeats.alive(transaction)
    except DBAPIError as error:
        return f"The database {database} cannot be read: {cause_of(error)}."
    finally:
        database.engine.dispose()
    if not (here := [worker for worker in alive if worker.host == socket.gethostname()]):
        return "No worker is running on this host."
    if not any(worker.slots for worker in here):
        return "The worker takes no units: it is stopping, or cannot reach the broker or files."
    return None
