"""Extreme gradient boosting outlier detection."""

import json
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Flags, Floats, Rows, Scores, State, part_of
from uoms.detectors.base.detector import (
    OWN_THRESHOLD,
    Detector,
    FitContext,
    Params,
    Requirements,
    UnsuitableError,
)
from uoms.detectors.families.ensembles.loda import LODA, LODAParams
from uoms.detectors.families.trees import Forest, forest_state
from uoms.detectors.neighbours.search import SearchCache

_TRIED, _KEPT = 10, 5
_LODA = LODAParams(n_bins=100, n_random_cuts=100)
_THRESHOLD = 0.1


class XGBODParams(Params):
    n_estimators: int = Field(100, ge=1, le=2000, description="Trees; many learn rows by heart.")
    max_depth: int = Field(3, ge=1, le=12, description="Of each tree.")
    learning_rate: float = Field(0.1, gt=0, le=1, description="Each tree's say.")


class XGBOD(Detector[XGBODParams]):
    """Boosted trees on the columns and on outlier scores of them (Zhao and Hryniewicki, 2018).

    It needs labels, so only an event evaluation trains it. The score is a probability.
    Departures from PyOD: the outlier scores are those of the 5 of 10 LODAs with the best ROC AUC
    on the training rows, as in Carrasco et al. (2021), and they are not standardised.
    """

    family = "XGBOD"
    needs = Requirements("medium", max_rows=200_000)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        raise UnsuitableError("learns from known events; evaluate a selection with xgbod set")

    def learn(self, rows: Rows, labels: Flags, seed: int) -> None:
        """Train on labelled rows, which must be shuffled and of both classes."""
        import xgboost
        from sklearn.metrics import roc_auc_score

        lodas = [LODA(_LODA) for _ in range(_TRIED)]
        for number, loda in enumerate(lodas):
            loda.fit(rows, FitContext(seed + number))
        scores = np.array([loda.score(rows) for loda in lodas])
        kept = np.argsort([-roc_auc_score(labels, each) for each in scores], kind="stable")[:_KEPT]
        settings = {
            "objective": "binary:logistic",
            "max_depth": self.params.max_depth,
            "eta": self.params.learning_rate,
            # The trees then add up to the whole logit.
            "base_score": 0.5,
            "nthread": 1,
        }
        table = xgboost.DMatrix(np.hstack([rows, scores[kept].T]), labels, nthread=1)
        booster = xgboost.train(settings, table, self.params.n_estimators)
        members = {
            f"loda_{name}": np.array([lodas[i].state[name] for i in kept])
            for name in lodas[0].state
        }
        self._keep(members | _as_arrays(booster) | {OWN_THRESHOLD: _THRESHOLD})

    @cached_property
    def _lodas(self) -> list[LODA]:
        own = part_of(self.state, "loda_")
        return [LODA(_LODA, {name: own[name][i] for name in own}) for i in range(len(own["low"]))]

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self.state, self.params.max_depth)

    def widen(self, rows: Rows) -> Floats:
        """Append the outlier scores to the rows, which gives the features that the trees read."""
        return np.column_stack([rows, *(loda.score(rows) for loda in self._lodas)])

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        mean = self._forest.mean_leaf(self.widen(rows), self.state["logits"])
        return np.asarray(np.exp(-np.logaddexp(0, -mean * len(self.state["roots"]))))


def _as_arrays(booster: Any) -> State:
    trees = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]
    fields = "left_children", "right_children", "split_indices", "split_conditions"
    state = forest_state([[tree[field] for field in fields] for tree in trees])
    # A leaf has its value in place of a cut. XGBoost sends a value on the cut to the right.
    values = state["cuts"].astype(np.float32)
    state["cuts"] = np.nextafter(values, -np.inf).astype(np.float64)
    return state | {"logits": values.astype(np.float64)}
