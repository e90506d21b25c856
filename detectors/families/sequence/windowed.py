"""The common part of the networks that read windows of a series."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from uoms.detectors.arrays import Indices, Rows, State, standardised
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.detectors.families.neural.settings import ErrorParams, TrainingParams
from uoms.detectors.preprocessing.series import Series

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import TrainableNetwork, Trainer

_THRESHOLD_SAMPLE = 4096


class WindowedParams(WindowParams, TrainingParams):
    pass


P = TypeVar("P", bound=WindowedParams)


class WindowedNetwork(SeriesDetector[P]):
    needs = Requirements("high", max_rows=1 << 17, max_columns=128, neural=True, series_only=True)
    library = TORCH_MODULE

    @property
    def drops_extremes(self) -> bool:
        return self.params.drop_extremes

    @property
    def windows_per_stretch(self) -> int:
        """The published networks that train by epochs keep their window while two of them fit."""
        return super().windows_per_stretch if self.params.epochs is None else 2

    @property
    def _example_rows(self) -> int:
        return self.span

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        from uoms.detectors.families.neural.training import Trainer
        from uoms.detectors.families.neural.training_loop import TrainingJob

        params = self.params
        self.state |= params.learn_standardisation(series.rows)
        trainer = Trainer(fitting, params)
        rows = trainer.tensor(self._inputs(series.rows))
        network = self._build(trainer, rows.shape[1])
        order = ends if params.epochs is None else np.sort(ends)
        job = TrainingJob(
            network, trainer, params, rows, order, self._example_rows, fitting.order_seed
        )
        self.state |= job.run(fitting).state
        self.state |= self._calibrate(series, ends, fitting)
        if not isinstance(params, ErrorParams) or params.quantile is None:
            return {}
        if len(ends) > _THRESHOLD_SAMPLE:
            fitting.notes.append(f"set its own threshold on {_THRESHOLD_SAMPLE:,} windows")
        sample = np.sort(ends[:_THRESHOLD_SAMPLE])
        return params.own_threshold(self._score(series, sample))

    def _calibrate(self, series: Series, ends: Indices, fitting: FitContext) -> State:
        """Return whatever else scoring needs, once the network is trained."""
        return {}

    def _inputs(self, rows: Rows) -> Rows:
        return self.params.as_inputs(standardised(rows, self.state))

    @abstractmethod
    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        """Build a network for windows of shape (batch, rows, columns)."""
