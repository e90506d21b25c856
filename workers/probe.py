"""`uoms worker --check`, for a container's health check. It imports little, to start quickly."""

import socket

from sqlalchemy.exc import DBAPIError

from uoms.storage.database import Database, cause_of
from uoms.storage.jobs import fleet
from uoms.storage.settings import Settings


def why_not_ready() -> str | None:
    database = Database(Settings.from_environment().database)
    try:
        with database.read_transaction() as turn:
            here = [worker for worker in fleet.alive(turn) if worker.host == socket.gethostname()]
    except DBAPIError as error:
        return f"The database {database} cannot be read: {cause_of(error)}."
    finally:
        database.engine.dispose()
    if not here:
        return "No worker is running on this host."
    if not any(worker.slots for worker in here):
        return "The worker takes no units: it is stopping, or cannot reach the broker or files."
    return None
