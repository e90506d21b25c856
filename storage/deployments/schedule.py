"""Keeps the times of deployments' refits, by the database's clock."""

from datetime import datetime

from cronsim import CronSim, CronSimError
from sqlalchemy import select

from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow


def next_time(cron: str, after: datetime) -> datetime:
    """Return the next time of a cron expression. Raise ValueError if it is wrong, or has none."""
    try:
        return next(CronSim(cron, after))
    except (CronSimError, StopIteration, ValueError) as error:
        raise ValueError(
            f'{str(error) or "That time never comes"}. Give a cron expression, such as "0 3 * * *" '
            "for 03:00 UTC each day"
        ) from None


def plan(transaction: Transaction, row: DeploymentRow) -> None:
    row.refit_at = next_time(row.schedule["cron"], transaction.now) if row.schedule else None


def first_due(transaction: Transaction) -> DeploymentRow | None:
    query = select(DeploymentRow).where(DeploymentRow.refit_at <= transaction.now)
    return transaction.session.scalar(query.order_by(DeploymentRow.refit_at).limit(1))
