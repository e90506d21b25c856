"""The result of an event evaluation, as it is served and saved."""

from typing import Literal

from pydantic import BaseModel, Field

from uoms.analyses.events.time_axis import Moment
from uoms.selection.results.lines import Line


class PrecisionRecall(BaseModel):
    threshold: float
    precision: float
    recall: float
    f1: float


class AtThreshold(BaseModel):
    alpha: float
    window: PrecisionRecall = Field(description="Of the windows' scores.")
    range: PrecisionRecall = Field(description="Of the runs of flagged samples.")


class RocCurve(BaseModel):
    """The corners of a ROC curve. It is empty if a class of windows is absent."""

    thresholds: list[float | None] = Field(description="The last is below all scores, and null.")
    fpr: list[float]
    tpr: list[float]


class WindowCounts(BaseModel):
    positives: int
    negatives: int


class SampleCounts(BaseModel):
    used: int
    in_stops: int
    after_last_event: int
    before_period: int = Field(description="Up to `after`.")
    unscored: int = Field(description="Those with no score or no time.")


class DetectorResult(WindowCounts):
    """One detector, at the leading window and aggregation unless a field says otherwise."""

    rank: int | None = Field(description="By AUC; ties share one.")
    name: str
    auc: float | None
    label_free_rank: int | None = Field(default=None, description="A candidate's in its selection.")
    aucs: dict[str, list[float | None]] = Field(description="By aggregation, along `lengths`.")
    roc: RocCurve
    thresholds: list[AtThreshold]
    samples: SampleCounts


class BestDetector(BaseModel):
    name: str
    auc: float
    tied: list[str] = Field(description="The others with the same AUC.")
    held_out_auc: float | None = Field(
        description="With each event judged by the detector that wins on the other events."
    )
    chance_auc: float | None = Field(
        description="The best AUC to expect among these detectors if the events were misplaced."
    )
    caution: str | None


class WindowLength(WindowCounts):
    window: float
    label: str
    best: dict[str, str | None] = Field(description="The winner under each aggregation.")


class WindowTable(BaseModel):
    """Columns of equal length. A window holds the times after `start`, up to and with `end`."""

    event: list[int] = Field(description="Its place in `events`, from 0.")
    k: list[int]
    start: list[Moment]
    end: list[Moment]
    size: list[int]
    score: list[float]
    positive: list[bool]


class Event(BaseModel):
    start: Moment
    end: Moment | None
    samples: int = Field(description="In its positive window. With none, it has no say.")
    beats: float | None = Field(description="The share of the negative windows that it outscores.")


class PairwiseTest(BaseModel):
    better: str
    worse: str
    z: float
    p_value: float
    adjusted: float = Field(description="By Holland's procedure.")
    differ: bool


class Comparison(BaseModel):
    """Friedman's test. Its blocks, the lengths, share their data, so p-values only indicate."""

    blocks: int
    statistic: float
    p_value: float
    level: float
    mean_ranks: dict[str, float] = Field(description="Best first.")
    critical_difference: float | None = Field(description="The least gap between two that differ.")
    pairs: list[PairwiseTest]


class Chart(BaseModel):
    """What the plots need of one detector."""

    name: str
    surface: list[RocCurve] = Field(description="Along `lengths`.")
    beats: list[float | None] = Field(description="As in `events`.")
    line: Line = Field(description="Its scores, thinned. Dates are Unix milliseconds.")


class SkippedDetector(BaseModel):
    name: str
    reason: str


class EventResult(BaseModel):
    auc: float | None = Field(description="Of `detector`.")
    reason: str | None = Field(description="Why there is no AUC.")
    detector: str = Field(description="As asked; else the recommended model, or else the best.")
    best: BestDetector | None
    aggregation: str
    unit: Literal["seconds", "units"] = Field(description="Of all lengths of time.")
    window: float
    suggested_window: float = Field(description="A tenth of the period studied, for each event.")
    max_window: float | None = Field(description="The least gap between two events.")
    margin: float
    after: Moment | None
    positives: int
    negatives: int
    samples: SampleCounts
    roc: RocCurve
    thresholds: list[AtThreshold]
    events: list[Event]
    windows: WindowTable
    lengths: list[WindowLength]
    detectors: list[DetectorResult] = Field(description="Best first.")
    comparisons: dict[str, Comparison] = Field(description="By aggregation; it takes 3 detectors.")
    charts: list[Chart] = Field(description="Of `detector` and of the first few.")
    skipped: list[SkippedDetector] = []
    warnings: list[str]
