"""What the steps of a selection hand to each other, beside arrays."""

from typing import Any

from pydantic import BaseModel

from detectors.candidate import Candidate
from detectors.contract import Fitting
from detectors.neighbours import Searches
from detectors.series.contract import Reach, SeriesDetector
from selection.options import Options, Weights
from selection.ranking import Contamination, KemenyProof, Ranked, Stability
from selection.recipe import Recipe
from table_io.schemas import ColumnType, Group, Profile
from table_io.timeline.period import cycle_of
from table_io.timeline.schemas import Timeline


class Request(BaseModel):
    options: Options
    profile: Profile
    group: Group | None = None
    candidates: list[Candidate]
    dataset_sha256: str
    name: str | None = None
    """The file's."""
    anomaly_value: str | None = None
    training_anomaly_value: str | None = None
    kept: dict[str, float] | None = None
    """For a refit: the members' weights, by name. Nothing is then chosen."""

    @property
    def timeline(self) -> Timeline | None:
        return self.profile.series and self.profile.series.timeline()

    @property
    def rows(self) -> int:
        """Or the steps of a series."""
        return self.profile.series.steps if self.profile.series else self.profile.rows

    @property
    def features(self) -> dict[str, ColumnType]:
        """The columns of the lines that detectors read."""
        series, types = self.profile.series, {c.name: c.type for c in self.profile.columns}
        if series and series.grid and series.grid.sensor_column:
            return dict.fromkeys(series.sensors, "numeric")
        return {name: types[name] for name in self.profile.features}

    def fitting(self, candidate: Candidate, searches: Searches) -> Fitting:
        seed, series = self.options.seed, self.profile.series
        fitting = Fitting(candidate.seed(seed), self.options.device, searches, order_seed=seed)
        if series is not None:
            fitting.period, fitting.cycle = series.period, cycle_of(series.step, series.period)
        return fitting

    def reach(self, detector: SeriesDetector[Any]) -> Reach:
        """The detector's own, and that of filling the gaps in the rows that it reads."""
        if (series := self.profile.series) is None:
            return detector.reach
        back, ahead = detector.reach
        return Reach(back + series.max_gap, ahead + (0 if series.causal else series.max_gap))


class Calibration(BaseModel):
    contamination: Contamination
    warnings: list[str]


class Fitted(BaseModel):
    fit_seconds: float
    score_seconds: float
    device: str
    training_rows: int
    reduced: bool
    notes: list[str]
    needs_labels: bool = False
    look_back: int = 0
    look_ahead: int = 0


class Choice(BaseModel):
    """What was chosen without labels. Every review starts from it."""

    entries: list[Ranked]
    weights: Weights
    kemeny: KemenyProof
    blend: list[str]
    """That of `auto`, whichever method and order lead."""
    recipe: Recipe
    stability: Stability
