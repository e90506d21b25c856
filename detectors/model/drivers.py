"""Which columns made a row's score high."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from uoms.detectors.arrays import Floats, Indices, Rows
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.families.sequence.multiscale import MultiscaleKNN
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.preprocessing.series import Series

MAX_TRIED = 24
MAX_TRIED_IN_WINDOWS = 10
MAX_REPORTED = 3


class Driver(BaseModel):
    column: str
    share: float = Field(description="This column's part in the fall of the score, from 0 to 1.")


class ScoreDrops(NamedTuple):
    """Each array has a row for each position, and a column for each column that was tried."""

    tried: Indices
    """Places among the model's raw columns."""
    drops: Floats
    distances: Floats


def score_drops(model: FittedModel, series: Series, positions: Indices) -> ScoreDrops:
    """Find how far each position's score falls if a column has its usual values.

    A column is replaced in all the rows that the score reads. Only the columns farthest from usual
    are tried.
    """
    preprocessing = model.manifest.preprocessing
    names, owner = list(preprocessing.spans()), preprocessing.owners()
    model = _of_members_that_tell(model)
    read, at = _rows_read(model, series, positions)
    firsts, rows, usual = np.flatnonzero(read.starts), read.rows, _usual_rows(model, read.rows)
    by_position = np.maximum.reduceat(np.abs(rows - usual[-1]), firsts)
    distance = np.maximum.reduceat(by_position, np.searchsorted(owner, range(len(names))), axis=1)
    most = MAX_TRIED_IN_WINDOWS if any(model.reach) else MAX_TRIED
    tried = np.argsort(-distance, axis=1, kind="stable")[:, :most]
    scores, which = model.score_at(read, at), read.starts.cumsum() - 1

    def score_drop(columns: Indices) -> Floats:
        replaced = [np.where(owner == columns[which, None], each, rows) for each in usual]
        again = [model.score_at(replace(read, rows=each), at) for each in replaced]
        drop = scores - np.min(again, axis=0)
        return np.where(drop > 1e-9 * np.abs(scores), drop, 0.0)

    drops = np.column_stack([score_drop(columns) for columns in tried.T])
    return ScoreDrops(tried, drops, np.take_along_axis(distance, tried, axis=1))


def find_drivers(model: FittedModel, series: Series, positions: Indices) -> list[list[Driver]]:
    """For each position, the columns whose usual values would lower its score the most.

    Where no single change lowers the score, as when it has saturated, the distance from usual
    decides.
    """
    if len(names := list(model.manifest.preprocessing.spans())) == 1:
        return [[Driver(column=names[0], share=1)] for _ in positions]
    tried, drops, distances = score_drops(model, series, positions)
    effects = np.where(drops.any(axis=1, keepdims=True), drops, distances)
    return [
        [
            # Rounded, since the last digits depend on which rows are scored together.
            Driver(column=names[columns[i]], share=round(effect[i] / effect.sum(), 8))
            for i in np.argsort(-effect, kind="stable")[:MAX_REPORTED]
            if effect[i] > 0
        ]
        for columns, effect in zip(tried, effects, strict=True)
    ]


def _of_members_that_tell(model: FittedModel) -> FittedModel:
    """Leave out the detectors of context, which give their own reasons, and `multiscale`.

    That pools the columns, and reads hundreds of rows for one score: slow, and of little help.
    """
    silent = MultiscaleKNN, ContextDetector
    kept = [i for i, each in enumerate(model.detectors) if not isinstance(each, silent)]
    members = tuple(model.manifest.members[i] for i in kept)
    manifest = model.manifest.model_copy(update={"members": members})
    return FittedModel(manifest, tuple(model.detectors[i] for i in kept)) if kept else model


def _rows_read(model: FittedModel, series: Series, positions: Indices) -> tuple[Series, Indices]:
    """The rows that each position's score reads, as a stretch each; and the positions in those."""
    back, ahead = model.reach
    before = np.minimum(back, series.before[positions])
    lengths = before + 1 + np.minimum(ahead, series.after[positions])
    firsts = lengths.cumsum() - lengths
    taken = np.repeat(positions - before - firsts, lengths) + np.arange(lengths.sum())
    starts = np.isin(np.arange(len(taken)), firsts)
    return replace(series.take(taken), starts=starts), firsts + before


def _usual_rows(model: FittedModel, rows: Rows) -> list[Rows]:
    """The typical row; for a series also each cell as the row's other cells suggest it."""
    preprocessing = model.manifest.preprocessing
    typical, relations = preprocessing.typical_row(), preprocessing.relations
    return [typical] if relations is None else [typical, relations.each(rows)]
