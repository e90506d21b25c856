"""The labels that a candidate which needs them may learn from."""

import numpy as np

from detectors.contract import Labelled
from selection.review.sheet import Sheet
from selection.workspace import Workspace

MAX_LABELLED = 8192


def read_labelled(workspace: Workspace) -> Labelled | None:
    """Those of `training_labels` after `train_rows`; `label_column` is never read."""
    options = workspace.request.read().options
    if options.training_labels is None or options.train_rows is None:
        return None
    sheet = Sheet(workspace, [])
    labels, prepared = sheet.by_position, sheet.prepared
    positions = np.flatnonzero(~np.isnan(labels) & (prepared.places >= options.train_rows))
    anomalous, step = labels[positions] == 1, len(positions) // MAX_LABELLED + 1
    # Each kind is thinned on its own, so that a rare one cannot vanish.
    kept = np.sort(np.concatenate([positions[kind][::step] for kind in (anomalous, ~anomalous)]))
    return Labelled(prepared.series, kept, labels[kept] == 1, len(positions))
