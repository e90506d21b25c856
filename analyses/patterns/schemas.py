"""The result of finding or applying patterns, as users receive it."""

from datetime import datetime
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from uoms.analyses.patterns.model import SavedPatterns
from uoms.analyses.patterns.options import Linkage

Moment = datetime | int | float
"""A date, a numeric time column's value, or else a row's number."""

FrameClass = Literal["normal", "alarm", "warning", "unexpected_activity"]


class _Span(BaseModel):
    frame: int = Field(description="From 0 for the frame of the first reading.")
    start: Moment
    end: Moment = Field(description="The time of its last step.")


class Frame(_Span):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    kind: FrameClass = Field(
        alias="class",
        description="An anomaly is an alarm, or on closed dates a warning. A usual frame on closed "
        "dates is unexpected_activity.",
    )
    score: float = Field(description="The distance to the nearest pattern.")
    is_anomaly: bool
    word: str
    pattern: int = Field(description="The nearest, as its place in the model's patterns.")
    closed: bool
    learned_from: bool
    detections: int | None = Field(
        description="The rounds that flagged it; null for a saved model."
    )
    voted: bool | None = Field(description="Whether those reached the quorum.")
    group: int | None = Field(description="Anomalies within the threshold of each other share one.")


class SkippedFrames(_Span):
    frames: int = Field(description="How many in a row.")
    reason: Literal["partial", "missing"] = Field(
        description="Cut off by an end of the data, or with over 20% of the readings missing."
    )


class Merge(BaseModel):
    """As in SciPy, a number under that of the leaves is a leaf, and the rest count merges."""

    left: int
    right: int
    distance: float


class Grouping(BaseModel):
    """The anomalies' dendrogram."""

    linkage: Linkage
    leaves: list[int] = Field(description="Frame numbers, in the order that no branches cross in.")
    merges: list[Merge]


class Readings(BaseModel):
    """The sensor, thinned to a few thousand points in which no peak is lost."""

    times: list[Moment]
    values: list[float]


class ModelAndDistances(BaseModel):
    model: SavedPatterns
    distances: list[list[float]] = Field(description="Between each two patterns.")


class Findings(ModelAndDistances):
    column: str
    columns: list[str] = Field(description="Every sensor that `column` could name.")
    frame_length: str = Field(description="In words, such as 1 day.")
    rounds: int | None = Field(description="Null for a saved model.")
    warnings: list[str]
    frames: list[Frame]
    skipped: list[SkippedFrames]
    grouping: Grouping | None = Field(description="Null with fewer than two anomalies.")
    readings: Readings | None = Field(default=None, description="With `readings=true`.")

    def frame_table(self) -> pd.DataFrame:
        table = pd.DataFrame([frame.model_dump() for frame in self.frames])
        return table.astype({"detections": "Int64", "voted": "boolean", "group": "Int64"})
