"""When deployments are refitted, by the database's clock."""

from datetime import datetime

from cronsim import CronSim, CronSimError
from sqlalchemy import select

from uoms.storage.database import Transaction
from uoms.storage.deployments.tables import DeploymentRow


def next_time(cron: str, after: datetime) -> datetime:
    """Raises ValueError for an expression that is wrong, or never comes true."""
    try:
        return next(CronSim(cron, after))
    except (CronSimError, StopIteration, ValueError) as error:
        raise ValueError(
            f'{str(error) or "That time never comes"}. Give a cron expression, such as "0 3 * * *" '
            "for 03:00 UTC each day"
        ) from None


def plan(turn: Transaction, row: DeploymentRow) -> None:
    row.refit_at = next_time(row.schedule["cron"], turn.now) if row.schedule else None


def first_due(turn: Transaction) -> DeploymentRow | None:
    query = select(DeploymentRow).where(DeploymentRow.refit_at <= turn.now)
    return turn.session.scalar(query.order_by(DeploymentRow.refit_at).limit(1))
