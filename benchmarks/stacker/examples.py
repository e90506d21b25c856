"""Turns a labelled table into the network's inputs, for several tasks made from it."""

import zlib

import numpy as np

from benchmarks.choosing.cases import Case
from benchmarks.stacker.tasks import make_task
from benchmarks.stacker.training import Examples
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Rows
from uoms.detectors.families.stacker.detector import PretrainedStacker
from uoms.detectors.families.stacker.inputs import BaseScores
from uoms.detectors.preprocessing.preparation import learn_preprocessing
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import survey_table
from uoms.selection.workspace.records import features_of
from uoms.table_io.read import read_table

TASKS = (
    *[("as it is", 0.5)] * 2,
    *[("labelled", 0.5)] * 2,
    ("planted", 0.2),
    ("synthetic", 0.15),
)
"""Each table gives a task of each of these recipes, with this weight in training. Made-up anomalies
gain nothing on real tables, but keep the network from losing sight of the plain kinds."""


def _prepared(case: Case) -> tuple[Rows, Flags]:
    frame, options = case.read(), parse_options({"kind": "table"})
    labels = frame.pop("label").to_numpy() == 1
    found = survey_table(read_table(frame, options), options)
    found.require_usable()
    [part] = found.parts
    rows = learn_preprocessing(part.lines, features_of(part.profile), None).apply(part.lines)
    return rows[:, : PretrainedStacker.needs.max_columns], labels


def make_examples(case: Case, known_good: bool) -> list[Examples]:
    """With `known_good`, no task has an anomaly among its training rows."""
    try:
        rows, labels = _prepared(case)
    except InputError:
        return []
    rng, found = np.random.default_rng(zlib.crc32(case.name.encode())), []
    for recipe, weight in TASKS:
        if task := make_task(rows, labels, recipe, known_good, rng):
            state = BaseScores.learn(task.training, known_good=known_good)
            inputs = BaseScores(state).of_all(task.queries)
            scores, cells = inputs.scores.astype(np.float16), inputs.cells.astype(np.float16)
            traits, normal = state["traits"].astype(np.float32), int(np.sum(~task.truth))
            found.append(Examples(scores, cells, traits, normal, task.odds, weight))
    return found
