"""Step 1: encode and scale the table, and split its rows."""

import numpy as np

from detectors.preprocessing import Preprocessing
from selection.split import split_rows
from selection.surrogates.cohesion import project
from selection.workspace import Workspace
from table_io.errors import InputError
from table_io.table import Table


def prepare(workspace: Workspace) -> None:
    if workspace.preprocessing.exists():
        return
    request, frame = workspace.request.read(), workspace.table.read()
    profile, options = request.profile, request.options
    types = {column.name: column.type for column in profile.columns}
    preprocessing = Preprocessing.learn(Table(frame, types), profile.features)
    rows = preprocessing.apply(frame)
    order = None
    if profile.time_column is not None:
        order = frame[profile.time_column].sort_values(kind="stable").index.to_numpy()
    elif profile.kind == "series":
        order = np.arange(len(rows))
    split = split_rows(rows, order, options.train_rows, options.seed)
    judged = rows[split.judged]
    if (judged == judged[0]).all():
        raise InputError(
            "All the rows after the training part are the same, so nothing can tell the "
            "candidates apart. Lower train_rows, or set kind to table."
        )
    workspace.training.write(rows[split.training])
    workspace.judged.write(judged)
    workspace.judged_positions.write(split.judged)
    workspace.projection.write(project(judged))
    workspace.preprocessing.write(preprocessing)
