"""Whether a deployment flags the share of rows that it did in training."""

import math
from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from uoms.storage.deployments import rollups, served, versions
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.values import now

_RECENT_ROWS, _MIN_ROWS = 1000, 30
_FACTOR = 2
"""Rows in a stream are seldom independent, so chance alone would be too sensitive a test."""
_MIN_EXPECTED = 0.005
_Z = 2.576
_MAX_PERIODS = 120
_PERIOD_SECONDS = (1, 10, 60, 600, 3600, 6 * 3600, 86_400, 7 * 86_400, 35 * 86_400)

Status = Literal["unknown", "steady", "more", "fewer"]


class Period(BaseModel):
    start: datetime
    version: int
    scored: int
    flagged: int
    mean_score: float
    highest_score: float


class Drift(BaseModel):
    status: Status = Field(description="Whether the live version flags more or fewer of late.")
    version: int
    expected_share: float | None = Field(description="What it flagged of its own rows.")
    recent_share: float | None
    recent_rows: int = Field(description=f"Its latest scores, at most {_RECENT_ROWS:,}.")
    period_seconds: int
    periods: list[Period]


def drift_status(flagged: int, rows: int, expected: float | None) -> Status:
    """Drift is a 99% Wilson interval wholly above twice the expected share, or below half."""
    if rows < _MIN_ROWS or expected is None:
        return "unknown"
    centre = (flagged + _Z**2 / 2) / (rows + _Z**2)
    margin = _Z * math.sqrt(flagged * (rows - flagged) / rows + _Z**2 / 4) / (rows + _Z**2)
    # Twice a large share is more than all the rows.
    if centre - margin > min(_FACTOR * max(expected, _MIN_EXPECTED), (1 + expected) / 2):
        return "more"
    return "fewer" if centre + margin < expected / _FACTOR else "steady"


def measure_drift(session: Session, row: DeploymentRow, days: float) -> Drift:
    first = served.first_second(session, row.id, now() - timedelta(days))
    extent = 0 if first is None else now().timestamp() - first
    seconds = next(each for each in _PERIOD_SECONDS if extent <= each * _MAX_PERIODS)
    periods = [] if first is None else rollups.periods(session, row.id, first, seconds)
    flags = served.latest_flags(session, row.id, row.version, _RECENT_ROWS)
    expected = versions.live(session, row).contamination
    return Drift(
        status=drift_status(sum(flags), len(flags), expected),
        version=row.version,
        expected_share=expected,
        recent_share=sum(flags) / len(flags) if flags else None,
        recent_rows=len(flags),
        period_seconds=seconds,
        periods=[Period(**each._asdict()) for each in periods],
    )
