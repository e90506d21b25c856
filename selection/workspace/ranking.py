"""The result of a selection, as it is stored and served."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from uoms.core.messages import MessageKind
from uoms.detectors.model.findings import SensorFault, SensorShapes
from uoms.detectors.pipeline.elbow import TrainingScores
from uoms.selection.options.schema import Estimator, Order, ThresholdMethod
from uoms.selection.options.weights import Weights
from uoms.table_io.base.timeline_schemas import SeriesProfile


class Contamination(BaseModel):
    value: float = Field(description="The share of the uploaded rows that the model flags.")
    source: (
        Estimator | ThresholdMethod | Literal["given", "scores", "verdicts", "alarm_rate", "fixed"]
    )
    surrogate_value: float = Field(description="The share that the surrogates flagged.")


class KemenyProof(BaseModel):
    optimal: bool
    distance: float
    bound: float = Field(description="No order has a smaller distance than this.")


class RecommendedMember(BaseModel):
    name: str
    weight: float
    role: str | None = Field(default=None, description="What it brings to a blend.")


class Recommended(BaseModel):
    members: list[RecommendedMember]
    threshold: float
    training_scores: TrainingScores | None = Field(
        default=None, description="With `contamination=elbow`, the two thresholds that it weighed."
    )
    flagged: int = Field(description="How many of the uploaded rows are above the threshold.")
    unscored: int = Field(default=0, description="Warm-up rows, idle ones, and those with no time.")
    refit: bool
    look_back: int = Field(default=0, description="Earlier rows or grid steps that a score reads.")
    look_ahead: int = Field(default=0, description="Later rows or grid steps that a score reads.")


Sureness = Literal["sure", "fairly sure", "unsure"]


class Stability(BaseModel):
    """Whether the choice would change on like data, and whether its like has proved good."""

    resamples: int = Field(description="Resamples of the judged rows, or of any verdicts.")
    same_first: float = Field(description="The share of them with the same first candidate.")
    same_flags: float = Field(description="The mean share of the model's top rows that they keep.")
    tied: list[str] = Field(description="The first candidate, and those practically tied with it.")
    agreement: dict[str, float | None] = Field(
        description="Spearman's correlation of each two surrogates; null if one is all ties."
    )
    separation: float | None = Field(
        default=None, description="For the stacker: how far its top rows stand above the rest."
    )
    sureness: Sureness | None = Field(
        default=None, description="What that separation has meant on labelled tables."
    )


class LearnedFrom(BaseModel):
    """The labels that reached the choice."""

    anomalies: int = Field(description="Rows known to be anomalies.")
    normal: int
    verdicts: int = Field(description="Those in force: neither replaced nor taken back.")
    training_labels: str | None = Field(description="The column that gave labels up front.")
    anomaly_value: str | None = Field(description="Its value that was read as an anomaly.")


class RowCounts(BaseModel):
    total: int
    training: int
    judged: int = Field(description="Rows outside the training part that the surrogates read.")


class Cap(BaseModel):
    """A sample that stood in for more rows. A candidate's own caps are in its `notes`."""

    name: Literal[
        "judging", "score_correlation", "score_scale", "contamination_training", "gamma_gmm"
    ]
    rows: int
    of: int


class TrueQuality(BaseModel):
    ap: float
    roc_auc: float
    f1: float


class OrderQuality(BaseModel):
    """How well an order matches the order by true F1. Null where an order is all ties."""

    kendall: float | None
    spearman: float | None
    pearson: float | None
    same_half: float = Field(description="The share of candidates in their true half.")
    same_quartile: float = Field(description="The share of candidates in their true quartile.")
    pick: str
    pick_quality: TrueQuality
    beats_or_ties: float = Field(description="The chance that the pick is ≥ a random candidate.")
    is_best: bool


class Evaluation(BaseModel):
    """The judged rows without a verdict, against their labels, which never reach the choice."""

    label_column: str
    anomaly_value: str
    rows: int
    anomalies: int
    mean: TrueQuality = Field(description="What a random candidate would give.")
    best: str = Field(description="The candidate with the highest F1.")
    recommended: TrueQuality = Field(description="Its F1 is that of its own flags.")
    orders: dict[str, OrderQuality]


class FitRecord(BaseModel):
    fit_seconds: float
    score_seconds: float
    device: str
    training_rows: int
    reduced: bool = Field(description="Whether it trained on a sample or a projection.")
    notes: list[str] = Field(description="Samples, projections and lowered settings.")
    needs_labels: bool = Field(default=False, description="It learned from `training_labels`.")
    look_back: int = 0
    look_ahead: int = 0


class _Placing(BaseModel):
    rank: int
    name: str
    family: str
    params: dict[str, Any]
    metrics: dict[str, float]
    ranks: dict[Order, int]
    points: dict[Order, float] = Field(description="The sums behind the ranks that have one.")


class Ranked(FitRecord, _Placing):
    evaluation: TrueQuality | None = None


OUTRANKED_IN_GRID = MessageKind("came {place:,} of {count:,} in stage {stage} of the grid")
"""This is the reason given for a candidate of a grid search that is not among the finalists."""


class SkippedCandidate(BaseModel):
    name: str
    reason: str


class GridStage(BaseModel):
    combinations: int = Field(description="Those that differ on this data.")
    fitted: int
    best: str | None


class Ranking(BaseModel):
    method: Literal["auto", "classic"]
    aggregation: Order
    revision: int = 1
    weights: Weights | None = Field(default=None, description="Of the surrogates, as used.")
    seed: int
    rows: RowCounts
    caps: list[Cap] = []
    group: str | None = Field(default=None, description="Its value of `group_by`.")
    series: SeriesProfile | None = None
    baselines: list[SensorShapes] = Field(default=[], description="The shapes that are normal.")
    sensor_faults: list[SensorFault] = Field(default=[], description="In time order.")
    contamination: Contamination
    kemeny: KemenyProof
    recommended: Recommended
    stability: Stability
    learned_from: LearnedFrom | None = None
    grid: list[GridStage] | None = None
    ranking: list[Ranked]
    skipped: list[SkippedCandidate]
    warnings: list[str]
    evaluation: Evaluation | None = None

    @property
    def surrogates(self) -> list[str]:
        return [name for name in Weights.model_fields if name in self.ranking[0].metrics]

    @property
    def known_rows(self) -> int:
        learned = self.learned_from
        return learned.anomalies + learned.normal if learned else 0

    def led_by(self, aggregation: Order) -> "Ranking":
        """Sort the same result by another aggregation. The recommended model stays.

        Until it has verdicts, `classic` has no order called auto, and keeps its own.
        """
        if aggregation not in self.ranking[0].ranks:
            return self
        entries = [e.model_copy(update={"rank": e.ranks[aggregation]}) for e in self.ranking]
        entries.sort(key=lambda entry: entry.rank)
        return self.model_copy(update={"aggregation": aggregation, "ranking": entries})
