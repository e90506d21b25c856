"""The uploaded rows of a selection, as detectors read them. Of a large table, only some."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Indices, Scores
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.preparation import PreparedRows, prepare_lines
from uoms.selection.workspace.batch_file import BatchFile
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.records import StoredRequest
from uoms.selection.workspace.split import held_out_of_table


@dataclass(frozen=True)
class UploadedRows:
    request: StoredRequest
    lines: pd.DataFrame
    preprocessing: Preprocessing
    all_rows: BatchFile | None = None
    """It is set if the lines are a sample."""
    added: int = 0
    """So many of the last lines are not of the sample."""

    @classmethod
    def read(cls, workspace: Workspace) -> Self:
        request, lines = workspace.request.read(), workspace.table.read()
        all_rows = workspace.all_rows if request.is_sampled else None
        return cls(request, lines, workspace.preprocessing.read(), all_rows)

    def including(self, rows: Indices) -> Self:
        """Add those of the upload's rows that the lines lack. The others keep their positions."""
        if self.all_rows is None or not len(new := np.setdiff1d(rows, self.lines.index)):
            return self
        lines = pd.concat([self.lines, self.all_rows.take(new, list(self.lines))])
        return replace(self, lines=lines, added=self.added + len(new))

    def without_added(self) -> Self:
        return replace(self, lines=self.lines.iloc[: -self.added], added=0) if self.added else self

    def scores(self, revision: RevisionFiles) -> pd.DataFrame:
        """Give a revision's scores of the lines. Those that were added lack their IDs."""
        scores = revision.scores.read()
        if not self.added:
            return scores
        rows = self.lines.index[-self.added :].to_numpy()
        more = revision.all_scores.take(np.sort(rows), ["score", "is_anomaly"]).loc[rows]
        own = scores[["row", "score", "is_anomaly"]]
        return pd.concat([own, more.assign(row=rows)], ignore_index=True)

    @cached_property
    def prepared(self) -> PreparedRows:
        return prepare_lines(self.lines, self.preprocessing, self.request.timeline)

    def prepared_at(self, positions: Indices) -> tuple[PreparedRows, Indices]:
        """Give prepared rows that hold these, and where. Of a table, no others are prepared."""
        if self.request.timeline is not None:
            return self.prepared, positions
        prepared = prepare_lines(self.lines.iloc[positions], self.preprocessing, None)
        return replace(prepared, lines=positions), np.arange(len(positions))

    def scored_positions(self, scores: Scores) -> tuple[Indices, Scores]:
        """Give the positions of the rows that have a score, which are by line, and their scores."""
        if self.request.timeline is not None:
            scores = np.where(self.prepared.scored, scores[self.prepared.lines], np.nan)
        positions = np.flatnonzero(~np.isnan(scores))
        return positions, scores[positions]

    def held_out(self, training_rows: int) -> Indices:
        """List the lines that no candidate trained on."""
        prepared, options = self.prepared, self.request.options
        if self.request.timeline is None:
            return held_out_of_table(prepared.series.rows, options.train_rows, options.seed)
        return np.asarray(prepared.lines[training_rows:][prepared.scored[training_rows:]])
