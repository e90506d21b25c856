"""The labelled rows after the training part: those that teach a regression, or rank a grid."""

import numpy as np

from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.detector import Labelled
from uoms.detectors.preprocessing.preparation import Prepared
from uoms.detectors.preprocessing.series import Series
from uoms.selection.workspace.split import Split

MAX_LABELLED = 8192


def find_labelled(labels: Floats, prepared: Prepared, split: Split) -> State:
    """`labels` are those of `training_labels`, by line; `label_column` is never read."""
    known, first = np.where(prepared.scored, labels[prepared.lines], np.nan), split.training_rows
    positions = first + np.flatnonzero(~np.isnan(known[first:]))
    found = {"positions": positions, "truth": known[positions] == 1}
    # A table's split holds only a sample of its later rows.
    return found | ({"rows": prepared.series.rows[positions]} if split.series.starts.all() else {})


def as_lesson(labelled: State, split: Split) -> Labelled:
    truth, step = labelled["truth"], len(labelled["truth"]) // MAX_LABELLED + 1
    # Each kind is thinned on its own, so that a rare one cannot vanish.
    kept = np.sort(np.concatenate([np.flatnonzero(kind)[::step] for kind in (truth, ~truth)]))
    if "rows" in labelled:
        return Labelled(Series.unordered(labelled["rows"]), kept, truth[kept], len(truth))
    return Labelled(split.series, labelled["positions"][kept], truth[kept], len(truth))
