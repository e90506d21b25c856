"""Step 1: encode and scale the lines, put a series in order, and split the rows."""

import pyarrow as pa

from uoms.detectors.preprocessing.cells import choose_columns
from uoms.detectors.preprocessing.preparation import learn_preprocessing, prepare_lines
from uoms.selection.ranking.validation import require_both_kinds
from uoms.selection.steps.labels import find_labelled
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.split import split_series, split_table


def prepare(workspace: Workspace) -> None:
    if workspace.preprocessing.exists():
        return
    request, lines = workspace.request.read(), workspace.table.read()
    options, timeline = request.options, request.timeline
    plan = options.sensor_plan(request.candidates)
    preprocessing = learn_preprocessing(lines, request.features, timeline, options.direction, plan)
    if timeline is None and any(candidate.reads_context for candidate in request.candidates):
        cells = choose_columns(request.profile, lines, options.peers, options.direction)
        preprocessing = preprocessing.model_copy(update={"cells": tuple(cells)})
    prepared = prepare_lines(lines, preprocessing, timeline)
    # The split copies the rows, and a large table's lines would be held beside both.
    del lines
    pa.default_memory_pool().release_unused()
    if timeline is None:
        series = prepared.series
        split, compared_lines = split_table(
            series.rows, options.train_rows, options.seed, series.cells
        )
    else:
        split, compared_lines = split_series(prepared, options.train_rows, options.seed)
    if options.training_labels is not None and (timeline or options.train_rows):
        labelled = find_labelled(workspace.training_labels.read(), prepared, split)
        if options.validates:
            require_both_kinds(labelled, split.training_rows)
        workspace.labelled.write(labelled)
    workspace.write_split(split)
    workspace.compared_lines.write(compared_lines)
    workspace.preprocessing.write(preprocessing)
