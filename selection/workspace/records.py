"""What the steps of a selection hand to each other, beside arrays."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.detector import FitContext
from uoms.detectors.base.series_detector import Reach, SeriesDetector
from uoms.detectors.catalogue.candidate import PIPELINE, Candidate
from uoms.detectors.model.manifest import ModelMember
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.splines import KNOTS
from uoms.selection.options.schema import Options
from uoms.selection.options.weights import Weights
from uoms.selection.workspace.ranking import Contamination, KemenyProof, Ranked, Stability
from uoms.table_io.base.schemas import ColumnType, Group, Profile
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.period import cycle_of


def features_of(profile: Profile) -> dict[str, ColumnType]:
    """Return the columns that detectors read, with their types."""
    series, types = profile.series, {c.name: c.type for c in profile.columns}
    if series and series.grid and series.grid.sensor_column:
        return dict.fromkeys(series.sensors, "numeric")
    return {name: types[name] for name in profile.features}


class StageResult(BaseModel):
    """The fitted candidates of one stage of a grid, best first."""

    order: list[str]


class StoredRequest(BaseModel):
    options: Options
    profile: Profile
    group: Group | None = None
    candidates: list[Candidate]
    dataset_sha256: str
    name: str | None = None
    """The name of the uploaded file."""
    anomaly_value: str | None = None
    training_anomaly_value: str | None = None
    kept: dict[str, float] | None = None
    """For a refit: the members' weights, by name. Nothing is then chosen."""
    kept_threshold: float | None = None
    """For a refit of a model whose threshold was given as a score."""
    normal_spans: list[tuple[float, float]] = []
    """For a refit: the times, as Unix microseconds or numbers, of incidents that were false."""
    second_stage: int = 0
    """How many of the last candidates are a grid's second stage."""
    is_sampled: bool = False
    """Whether the workspace's table is only a sample of its `all_rows`."""

    @property
    def stages(self) -> tuple[list[Candidate], list[Candidate]]:
        first = len(self.candidates) - self.second_stage
        return self.candidates[:first], self.candidates[first:]

    def after_first_stage(self, result: StageResult) -> "StoredRequest":
        """Put the second stage's candidates behind the first stage's best pipeline."""
        first, second = self.stages
        best = next((each for each in first if [each.name] == result.order[:1]), first[0])
        pipeline = {PIPELINE: best.params[PIPELINE]}
        tuned = [each.model_copy(update={"params": each.params | pipeline}) for each in second]
        return self.model_copy(update={"candidates": first + tuned})

    @property
    def timeline(self) -> Timeline | None:
        return self.profile.series and self.profile.series.timeline()

    def line_of(self, row: int) -> int | None:
        """Give the line of the user's file that holds a row of the scores. A grid's has none."""
        on_grid = self.profile.series is not None and self.profile.series.grid is not None
        return None if on_grid else self.profile.reading.line_of(row)

    @property
    def data_kind(self) -> str:
        """A "table", a "series" of several sensors, or one "sensor". Each has its own prior."""
        series = self.profile.series
        return "sensor" if series and len(series.sensors) == 1 else self.profile.kind

    @property
    def rows(self) -> int:
        """The number of a table's rows, or of a series' steps."""
        return self.profile.series.steps if self.profile.series else self.profile.rows

    @property
    def features(self) -> dict[str, ColumnType]:
        return features_of(self.profile)

    @property
    def id_columns(self) -> tuple[str, ...]:
        """The columns that the user gave as IDs, in the file's order. A grid's steps have none."""
        given = self.profile.reading.id_types or {}
        gridded = self.timeline is not None and self.timeline.grid is not None
        return () if gridded else tuple(c.name for c in self.profile.columns if c.name in given)

    def fit_context(self, candidate: Candidate, searches: SearchCache) -> FitContext:
        seed, series = self.options.seed, self.profile.series
        context = FitContext(candidate.seed(seed), self.options.device, searches, order_seed=seed)
        context.known_good = self.options.known_good
        if series is not None:
            context.period, context.cycle = series.period, cycle_of(series.step, series.period)
            context.step = series.step
        return context

    def reach(self, detector: SeriesDetector[Any], preprocessing: Preprocessing) -> Reach:
        """Add to a detector's reach that of preparing the rows that it reads, and of the checks."""
        if (series := self.profile.series) is None:
            return detector.reach
        filling = series.max_gap + (0 if series.fill == "linear" else KNOTS)
        baseline = max((each.look_back(series) for each in preprocessing.baselines), default=0)
        checked = max((check.reach for check in preprocessing.checks), default=0)
        ahead = not series.causal
        read = detector.reach.then(Reach(filling + baseline, filling * ahead))
        return Reach.widest([read, Reach(checked, checked * ahead)])


class KeptVerdicts(BaseModel):
    """For a refit: the members of a reviewed model, and how it read its rows."""

    members: tuple[ModelMember, ...]
    state: dict[str, Any]
    """That of the last member, which the verdicts made."""
    preprocessing: Preprocessing


class Calibration(BaseModel):
    contamination: Contamination
    warnings: list[str]


class ModelSpec(BaseModel):
    """A model's members and the plan for its threshold."""

    members: list[ModelMember]
    contamination: Contamination
    """The threshold flags this share of all the uploaded rows, unless there is a fence."""
    fence: float | None = None
    """The fence is the threshold itself: a series' sample cannot tell what share lies above."""


class LabelFreeChoice(BaseModel):
    """What was chosen without labels. Every review starts from it."""

    entries: list[Ranked]
    weights: Weights
    kemeny: KemenyProof
    blend: list[str]
    """The best of each role by `auto`'s order, whichever method and order lead."""
    recipe: ModelSpec
    stability: Stability


class Decision(NamedTuple):
    """What a revision recommends: the label-free choice, or what labels have made of it."""

    spec: ModelSpec
    stability: Stability
    expected: Floats | None = None
    """With labels, each candidate's expected average precision, which orders them."""
    likeness: State | None = None
