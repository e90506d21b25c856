"""The stacker as a family."""

from functools import cached_property
from typing import Any

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State, part_of, prefixed
from uoms.detectors.base.detector import Detector, FitContext, Params, Requirements
from uoms.detectors.families.stacker import network
from uoms.detectors.families.stacker.inputs import NAMES, NEIGHBOURS, BaseScores, Inputs
from uoms.detectors.families.stacker.tails import farthest_value, learn_tails
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.cells import holds_records

USUAL_SPREAD = 1.7
"""From the median of a table's scores to their upper quartile. It differs little between tables."""

_SELF_TRAINING_ROWS = 1024
_SUSPECTS, _RIDGE = 0.25, 0.3
_OWN_TERMS = [0, 1, 4, 5, 8, 9, 10]
"""The entries of a cell's description that depend on its value alone."""
_DISTANCES = [
    NAMES.index(name)
    for name in (
        *("standard 10 central", "robust 2 central", "minmax 10 central"),
        *("robust eighth", "robust trimmed mahalanobis"),
    )
]
_DISTANCE_WEIGHT, _SELF_TRAINED_WEIGHT, _ALONE_WEIGHT = 0.5, 1.5, 1.7
_FAR = 3.0
"""The network's inputs are bounded, so past this distance it cannot order the rows."""
_GROSS, _GROSS_WEIGHT, _GROSS_MOST = 4.2, 20, 10
"""Labelled anomalies are seldom gross errors in one cell, so the network makes little of those."""


class PretrainedStacker(Detector[Params]):
    """A small network, trained on hundreds of labelled tables, joins 111 cheap scores of a row.

    Those are distances to neighbours under five scalings, Mahalanobis distances, and each column's
    tails and rare values. A row like the table's other suspects scores higher still, and so does
    one with a value far beyond its column's tail.

    Departures from PyOD: none, since it has no such detector.
    """

    family = "PretrainedStacker"
    group = "ensembles"
    role = "stacked scores"
    needs = Requirements("low", max_rows=2048, max_columns=128, holds_rows=True)

    def _projection(self, width: int, fitting: FitContext) -> State:
        """Leave the categories of records to the detectors of context, if there are any numbers.

        It would flag every row of a rare but ordinary category.
        """
        columns = fitting.columns
        if columns is None or not _in_records(fitting):
            return super()._projection(width, fitting)
        numbers = [column.name for column in columns.cells if column.kind == "number"]
        kept = np.isin(columns.names, numbers) & ~columns.discrete
        if kept.all() or not kept.any():
            return super()._projection(width, fitting)
        fitting.notes.append("reads the numbers, and leaves the rest to the detectors of context")
        chosen, further = np.eye(width)[:, kept], super()._projection(int(kept.sum()), fitting)
        return {"projection": chosen @ further["projection"] if further else chosen}

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        # In records it only backs the detectors of context up, and half the neighbours do.
        kept = NEIGHBOURS // 2 if _in_records(fitting) else NEIGHBOURS
        base = BaseScores.learn(rows, known_good=fitting.known_good, kept=kept)
        weights = part_of(network.shipped_weights(), network.prefix_for(fitting.known_good))
        bound = network.bind(weights, base.pop("traits"))
        state = prefixed("base.", base) | prefixed("network.", bound)
        if fitting.known_good:
            return state
        inputs = BaseScores(base).of_all(rows[:_SELF_TRAINING_ROWS])
        first = network.forward(bound, inputs.scores, inputs.cells)
        usual = np.median(first)
        state |= prefixed("tails.", learn_tails(rows))
        return state | {"usual": usual, "first_scores": first - usual} | _self_train(inputs, first)

    @cached_property
    def _parts(self) -> tuple[BaseScores, State, State]:
        bound = {k: v.astype(np.float64) for k, v in part_of(self.state, "network.").items()}
        return BaseScores(part_of(self.state, "base.")), bound, part_of(self.state, "tails.")

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        parts = self._parts[0].batches(len(rows))
        return np.concatenate([self._score_batch(rows[part]) for part in parts])

    def _score_batch(self, rows: Rows) -> Scores:
        state, (base, bound, tails) = self.state, self._parts
        inputs = base(rows)
        first = network.forward(bound, inputs.scores, inputs.cells)
        distance = inputs.robust.take(_DISTANCES, axis=1).sum(axis=1) / len(_DISTANCES)
        if "slopes" not in state:
            return np.asarray(first + _DISTANCE_WEIGHT * np.maximum(distance - _FAR, 0))
        own = first - state["usual"] + _DISTANCE_WEIGHT * distance
        nearby = state["first_scores"].take(inputs.neighbours)
        alike = inputs.cells.reshape(len(own), -1) @ state["slopes"] + state["intercept"]
        company = nearby.sum(axis=1) / nearby.shape[1] + _SELF_TRAINED_WEIGHT * np.maximum(alike, 0)
        # An anomaly of its own kind has no such company, and must not fall behind for that.
        joined = np.maximum(_ALONE_WEIGHT * own, own + company)
        gross = _GROSS_WEIGHT * np.log(np.maximum(farthest_value(rows, tails) / _GROSS, 1))
        return np.asarray(joined + np.minimum(gross, _GROSS_MOST))


def _in_records(fitting: FitContext) -> bool:
    return fitting.columns is not None and holds_records(fitting.columns.cells)


def _self_train(inputs: Inputs, first: Scores) -> State:
    """Fit an additive model of the cells to how far the network's score is above the usual."""
    suspicion = np.maximum(first - np.quantile(first, 1 - _SUSPECTS), 0)
    used = np.zeros(inputs.cells.shape[1:], np.bool_)
    used[:, _OWN_TERMS] = True
    terms = inputs.cells[:, used]
    centred, slopes = terms - terms.mean(axis=0), np.zeros(used.shape)
    gram = centred.T @ centred + _RIDGE * len(terms) * np.eye(terms.shape[1])
    slopes[used] = np.linalg.solve(gram, centred.T @ suspicion)
    intercept = suspicion.mean() - terms.mean(axis=0) @ slopes[used]
    return {"slopes": slopes.ravel(), "intercept": intercept}
