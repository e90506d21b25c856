"""Scores every row of a large table, after a model has been built on its sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.preprocessing.series import Series
from uoms.selection.export.builder import score_all_rows
from uoms.selection.results.all_scores import worst_rows
from uoms.selection.results.pieces.duplicates import DuplicateSearch
from uoms.selection.results.row_ids import name_rows
from uoms.selection.results.warnings import ODDEST_NAMED
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import RevisionFiles, Workspace


class Scored(NamedTuple):
    """What a ranking tells of the scores."""

    highest: pd.DataFrame
    """At least the highest of them."""
    flagged: int
    warnings: list[str]


def score_every_row(
    workspace: Workspace,
    model: FittedModel,
    files: RevisionFiles,
    threads: int,
    guard: FailureGuard | None,
) -> Scored:
    with DuplicateSearch() as search:

        def note_keys(series: Series) -> None:
            if (finder := model.duplicate_finder) and (cells := series.cells) is not None:
                search.add(cells[:, -1].astype(np.intp), finder.batch_keys(cells))

        flagged = score_all_rows(workspace, model, files.all_scores, threads, guard, note_keys)
        search.finish()
        warnings = _duplicate_warnings(workspace, search)
    highest = worst_rows(files, ODDEST_NAMED)[0].rename_axis("row").reset_index()
    return Scored(highest, flagged, warnings)


def _duplicate_warnings(workspace: Workspace, search: DuplicateSearch) -> list[str]:
    if not (pairs := search.first_pairs()):
        return []
    copy, first = name_rows(workspace, pairs[0])
    return [
        f"{search.count():,} rows repeat an earlier one, as row {copy} does row {first}. The model "
        "knows only the sample, so most are not flagged. Score the file with explain, which lists "
        "them all as duplicate_of."
    ]
