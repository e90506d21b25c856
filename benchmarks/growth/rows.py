"""Fills a service's database with as many rows as years of use would leave."""

from datetime import timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, insert, select, text

from uoms.serving.streams.state import Episode
from uoms.storage.database import Database
from uoms.storage.deployments import served
from uoms.storage.streams.tables import IncidentRow
from uoms.storage.tables import Base, Owned
from uoms.storage.values import new_id, now
from uoms.storage.webhooks.tables import DeliveryRow

RARE = 101
"""So many of the oldest incidents have what no later one has: one more than a page."""


def _add(connection: Connection, table: type[Base], rows: list[dict[str, Any]]) -> list[str]:
    ids = sorted(new_id() for _ in rows)
    connection.execute(insert(table), [row | {"id": i} for row, i in zip(rows, ids, strict=True)])
    return ids


def copy(
    database: Database, table: type[Owned], identifier: str, count: int, unique: str | None = None
) -> list[str]:
    """Add copies of a row, and return their ids, oldest first. Each differs in `unique`."""
    with database.engine.begin() as connection:
        row = connection.execute(select(table).where(table.id == identifier)).one()._asdict()
        rows = [row | ({unique: new_id()} if unique else {}) for _ in range(count)]
        return _add(connection, table, rows)


def add_scores(database: Database, deployment_id: str, count: int, requests: int) -> None:
    """Keep scores of version 1, from requests that are spread evenly over the last 40 days."""
    scores, moment = np.random.default_rng(0).normal(size=(requests, count // requests)), now()
    with database.engine.begin() as connection:
        for own, age in zip(scores.tolist(), np.linspace(40, 0, requests), strict=True):
            lines, at = [(score, score > 2, None) for score in own], moment - timedelta(age)
            served.add(connection, lines, deployment_id=deployment_id, version=1, served_at=at)


def add_incidents(
    database: Database, deployment_id: str, quiet_id: str, busy_id: str, count: int
) -> list[str]:
    """Add a few open incidents of a quiet stream, a few of a stuck sensor, and then the rest."""
    episode = Episode(kind="anomaly", number=1, start=0, end=1, opened=0, closed=2)
    usual = {"deployment_id": deployment_id, "stream_id": busy_id, "stream": "busy"}
    usual |= {"kind": "anomaly", "status": "closed", "axis": "rows"}
    rare = [{"stream_id": quiet_id, "status": "open"}] * RARE + [{"kind": "stuck"}] * RARE
    same = {"drivers": [], "opened_at": now(), "episode": episode.model_dump_json()}
    changes = [*rare, *[{}] * (count - len(rare))]
    rows = [usual | same | own | {"number": number} for number, own in enumerate(changes)]
    with database.engine.begin() as connection:
        return _add(connection, IncidentRow, rows)


def vacuum(database: Database) -> None:
    """Do now what PostgreSQL would do by itself within a minute."""
    if not database.is_sqlite:
        with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as own:
            own.execute(text("VACUUM ANALYZE"))


def add_deliveries(database: Database, webhook_id: str, count: int) -> list[str]:
    row = {"webhook_id": webhook_id, "body": "{}", "status": "delivered", "created_at": now()}
    with database.engine.begin() as connection:
        return _add(connection, DeliveryRow, [row] * count)
