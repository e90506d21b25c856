"""All the uploaded rows of a selection, as detectors read them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Indices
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
    prepared: PreparedRows

    @classmethod
    def read(cls, workspace: Workspace) -> Self:
        request, lines = workspace.request.read(), workspace.table.read()
        preprocessing = workspace.preprocessing.read()
        prepared = prepare_lines(lines, preprocessing, request.timeline)
        return cls(request, lines, preprocessing, prepared)

    def held_out(self, training_rows: int) -> Indices:
        """List the lines that no candidate trained on."""
        prepared, options = self.prepared, self.request.options
        if self.request.timeline is None:
            return held_out_of_table(prepared.series.rows, options.train_rows, options.seed)
        return np.asarray(prepared.lines[training_rows:][prepared.scored[training_rows:]])
