"""The JSON part of a model file. docs/reference/model-file.md describes it for other readers."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from uoms.core.distributions import own_distribution
from uoms.detectors.arrays import TINY, Flags, Scores, State
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.context.base import FINDING
from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.detectors.model.similarity import VerdictSimilarity
from uoms.detectors.pipeline.elbow import TrainingScores
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.table_io.base.schemas import ColumnType, Group, Reading
from uoms.table_io.base.timeline_schemas import Timeline

Axis = Literal["dates", "numbers", "rows"]
"""What the time column holds. With none, rows are only counted."""

FORMAT_VERSION = 2
"""The latest format. A model is written in the earliest one that scores it rightly."""


class ScoreScaler(BaseModel):
    """Puts a candidate's scores on the scale that all members of a blend share.

    The median training row gets 0, and one at their 90th percentile 0.88. Far beyond that the
    scale is logarithmic, so that no member can drown the others.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    centre: float
    unit: float = Field(gt=0)

    @classmethod
    def of(cls, training: Scores, later: Scores) -> Self:
        """The `later` scores count only if those of the training rows are all alike."""
        usual = training[~np.isnan(training)]
        if not len(usual) or np.ptp(usual) <= TINY * np.abs(usual).max():
            usual = np.append(usual, later)
        median, high = np.quantile(usual, [0.5, 0.9])
        # Where most rows are the same, the two are too.
        return cls(centre=median, unit=max(high - median, usual.std() / 20, TINY**2))

    def apply(self, scores: Scores) -> Scores:
        return np.arcsinh((scores - self.centre) / self.unit)

    def undo(self, standard: float) -> float:
        return self.centre + self.unit * math.sinh(standard)


CONTEXT_SCALE = ScoreScaler(centre=0, unit=3)
"""A detector of context gives 0 to nearly all rows, so they cannot say what its unit is."""
STANDARD_FINDING = float(CONTEXT_SCALE.apply(np.array(FINDING)))
"""The least score that is worth reading, on that scale."""


class ModelMember(Candidate):
    weight: float = Field(default=1.0, allow_inf_nan=False)
    standard: ScoreScaler | None = None

    def detector(self, state: State | None = None) -> SeriesDetector[Any]:
        if self.family == VerdictSimilarity.family:
            return VerdictSimilarity(WindowParams.model_validate(self.params), state)
        return super().detector(state)

    def contribution(self, scores: Scores) -> Scores:
        """Weigh this member's scores. A model's score is the sum of its members' contributions."""
        return self.weight * (scores if self.standard is None else self.standard.apply(scores))


class FaultLift(BaseModel):
    """A row with a broken sensor scores at least `floor`, and then `rise` more."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    floor: float
    rise: float = Field(gt=0)

    @classmethod
    def above(cls, threshold: float, scores: Scores) -> Self:
        """Lift the usual row to a little over the threshold."""
        floor = min(float(np.median(scores)), threshold)
        return cls(floor=floor, rise=1.1 * (threshold - floor) + TINY * max(1, abs(threshold)))

    def apply(self, scores: Scores, broken: Flags) -> Scores:
        return np.where(broken, np.maximum(scores, self.floor) + self.rise, scores)


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: int = 1
    columns: dict[str, ColumnType]
    time_column: str | None
    id_columns: tuple[str, ...] = ()
    """Columns that name a row, and are repeated in its scores."""
    reading: Reading
    group: Group | None = None
    timeline: Timeline | None = None
    preprocessing: Preprocessing
    look_back: int = 0
    look_ahead: int = 0
    batch_only: bool = False
    """Whether a score depends on the whole batch, and not only on the rows within reach."""
    members: tuple[ModelMember, ...] = Field(min_length=1)
    threshold: float
    training_scores: TrainingScores | None = None
    threshold_source: str | None = None
    """The rule that set the threshold. Models of 0.1.0 have neither this nor the quantiles."""
    contamination: float | None
    quantiles: ScoreQuantiles | None = None
    """Of the scores of all the uploaded rows."""
    held_out: ScoreQuantiles | None = None
    """Of the scores of the normal rows that the model did not train on."""
    held_out_peaks: ScoreQuantiles | None = None
    """For a series, of the peaks of those rows' spans."""
    fault_lift: FaultLift | None = None
    holds_training_rows: bool
    dataset_sha256: str
    options: dict[str, Any]
    libraries: dict[str, str]
    checksums: dict[str, str] = {}

    @property
    def extra_requirements(self) -> list[str]:
        """The distributions that scoring needs beyond numpy, pandas, scipy and scikit-learn.

        `libraries` has the version of each, except in a plug-in's model from 0.1.0.
        """
        return distributions_of(self.members)

    @property
    def time_axis(self) -> Axis:
        if self.time_column is None:
            return "rows"
        return "dates" if self.columns.get(self.time_column) == "datetime" else "numbers"


def distributions_of(members: Iterable[ModelMember]) -> list[str]:
    return sorted({name for member in members for name in member.distributions})


def format_for(preprocessing: Preprocessing, timeline: Timeline | None, reading: Reading) -> int:
    """A reader of format 1 would overlook any of these, and give other scores."""
    directed = any(column.direction for column in preprocessing.numbers)
    closed = timeline is not None and timeline.closed
    added = preprocessing.baselines or preprocessing.checks or preprocessing.cells
    coded = timeline is not None and timeline.grid and timeline.grid.quality_codes != "words"
    read = reading.column_units or reading.quality_columns
    return 2 if directed or closed or added or coded or read else 1


@cache
def library_versions() -> dict[str, str]:
    found = {}
    with suppress(PackageNotFoundError):
        found["uoms"] = own_distribution().version
    for library in ("numpy", "pandas", "scipy", "scikit-learn", "torch"):
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    return found
