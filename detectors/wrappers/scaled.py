"""A candidate's own scaling of the prepared rows, and its training without the remote ones."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Flags, Rows, Scores, State
from uoms.detectors.base.detector import Detector, FitContext, Params
from uoms.detectors.families.ensembles.anne import ANNE, ANNEParams
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.scaling import Scale, learn_scaling, rescale

_STATE = ("scale_centre", "scale_unit", "scale_knots", "scale_levels")
_TRAINING_ROWS = 2048
"""These candidates share no neighbour searches, and more rows did not make them better."""
_SCALING_ROWS = 8192
_TRIMMING_ROUNDS = 2
_LEAST_KEPT = 10


class ScalingParams(Params):
    scale: Scale = Field("minmax", description="How each column is scaled for this candidate.")
    trim: float = Field(
        0.0,
        ge=0,
        le=0.5,
        description="Train without this share of the rows, the most remote. Anomalies then "
        "cannot hide each other, but a small normal group may be taken for some.",
    )


class ScaledDetector:
    """A detector with its own scaling and trimming. It is fitted and scored like one."""

    def __init__(self, detector: Detector[Any], params: ScalingParams) -> None:
        self.detector, self.params = detector, params
        self._scaling: State = {}
        if params != ScalingParams() and detector.needs.max_rows > _TRAINING_ROWS:
            detector.needs = replace(detector.needs, max_rows=_TRAINING_ROWS)  # type: ignore[misc]

    @property
    def state(self) -> State:
        return self.detector.state | self._scaling

    @state.setter
    def state(self, state: State) -> None:
        self._scaling = {name: state[name] for name in _STATE if name in state}
        self.detector.state = {k: v for k, v in state.items() if k not in _STATE}

    def rows_wanted(self, width: int) -> int:
        """How many rows to pass on: more than the detector takes, so that it reports its sample."""
        return int(self.detector.needs.sample_rows(width) / (1 - self.params.trim)) + 2

    def fit(self, rows: Rows, fitting: FitContext) -> None:
        if self.params != ScalingParams():
            self._scaling = learn_scaling(rows[:_SCALING_ROWS], self.params.scale)
            rows = self._rescale(rows[: self.rows_wanted(rows.shape[1])])
        if self.params.trim and not fitting.known_good and len(rows) > _LEAST_KEPT:
            central = _central_rows(rows, self.params.trim, fitting.order_seed)
            kept, times = rows[central], fitting.times
            fitting.times = None if times is None else times[: len(rows)][central]
            fitting.notes.append(f"trained without the {len(rows) - len(kept):,} most remote rows")
            rows = kept
        self.detector.fit(rows, fitting)

    def score(self, rows: Rows, searches: SearchCache | None = None) -> Scores:
        return self.detector.score(self._rescale(rows), searches)

    def _rescale(self, rows: Rows) -> Rows:
        return rescale(rows, self.params.scale, self._scaling)


def _central_rows(rows: Rows, trim: float, seed: int) -> Flags:
    """Which rows are nearest to small samples of the rest. A second round samples only
    those that the first kept, and so is misled by fewer anomalies."""
    kept, finder = rows, ANNE(ANNEParams())
    count = max(_LEAST_KEPT, round(len(rows) * (1 - trim)))
    for _ in range(_TRIMMING_ROUNDS):
        finder.fit(kept, FitContext(seed))
        remoteness = finder.score(rows)
        central = remoteness <= np.partition(remoteness, count - 1)[count - 1]
        kept = rows[central]
        if (kept == kept[0]).all():
            return np.ones(len(rows), dtype=np.bool_)
    return np.asarray(central)
