"""The ensembles that learn from labels how to weigh their members."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Scores
from uoms.detectors.base.detector import OWN_THRESHOLD, FitContext, UnsuitableError
from uoms.detectors.families.committees.committee import NEEDS, Committee
from uoms.detectors.families.committees.settings import RegressionParams, StackingParams
from uoms.detectors.families.committees.voting import RotatedBagging
from uoms.detectors.preprocessing.series import Series

P = TypeVar("P", bound=RegressionParams)


def lack_of_labels(anomalous: Flags) -> str | None:
    """Why a regression cannot learn from these labels of the rows after the training part."""
    if 0 < anomalous.sum() < len(anomalous):
        return None
    kind = "anomalies" if anomalous.any() else "normal"
    found = f"all {len(anomalous):,} are {kind}" if len(anomalous) else "there are none"
    return f"needs both anomalies and normal rows among the labels after train_rows, and {found}"


class _Supervised(Committee[P]):
    library = "sklearn.linear_model"

    def fit(self, series: Series, fitting: FitContext) -> None:
        if fitting.labelled is None:
            raise UnsuitableError("needs labels: set training_labels and train_rows")
        if lack := lack_of_labels(fitting.labelled.anomalous):
            raise UnsuitableError(lack)
        super().fit(series, fitting)

    def _learn_to_combine(self, fitting: FitContext) -> dict[str, Any]:
        from sklearn.linear_model import LogisticRegression

        assert fitting.labelled is not None
        series, positions, anomalous, sample_of = fitting.labelled
        read = self.rows_read(series, positions)
        series, positions = series.take(read), np.searchsorted(read, positions)
        windows = self.window_scores(series, self.ends_read(series, positions))
        ratios = self._ratios(self.member_scores(series, windows)[positions])
        found = LogisticRegression(C=self.params.C, max_iter=5000).fit(ratios, anomalous)
        fitting.notes.append(
            f"learned from the labels of {len(positions):,} rows, {anomalous.sum():,} of them "
            "anomalies"
        )
        if sample_of > len(positions):
            fitting.note_reduction(f"a sample of the {sample_of:,} labelled rows")
        # A model flags what is above its threshold, and Iliopoulos (2023) what is at it too.
        least = np.nextafter(self.params.probability, 0)
        return {"weights": found.coef_[0], "intercept": found.intercept_[0], OWN_THRESHOLD: least}

    def _combine(self, scores: Floats) -> Scores:
        odds = (self._ratios(scores) * self.state["weights"]).sum(axis=1) + self.state["intercept"]
        return np.asarray(np.exp(-np.logaddexp(0, -odds)))


class Regression(_Supervised[RegressionParams]):
    """Needs labels. A logistic regression on its members' scores (Iliopoulos, 2023).

    The members learn from the first `train_rows`, and the regression from the later rows that
    `training_labels` marks. Departures: as Voting's; each score is divided by its threshold.
    """

    family = "Regression"
    needs = replace(NEEDS, labels=True)


class Stacking(_Supervised[StackingParams]):
    """Needs labels. Regression on rotated bags of each of its members (Iliopoulos, 2023).

    Departures: those of Regression and of RotatedBagging.
    """

    family = "Stacking"
    needs = replace(RotatedBagging.needs, labels=True)
    subsamples_columns = True
