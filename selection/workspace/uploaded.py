"""All the uploaded rows of a selection, as detectors read them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Indices, Scores
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.preparation import PreparedRows, prepare_lines
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import StoredRequest
from uoms.selection.workspace.split import held_out_of_table


@dataclass(frozen=True)
class UploadedRows:
    request: StoredRequest
    lines: pd.DataFrame
    preprocessing: Preprocessing

    @classmethod
    def read(cls, workspace: Workspace) -> Self:
        request, lines = workspace.request.read(), workspace.table.read()
        return cls(request, lines, workspace.preprocessing.read())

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
