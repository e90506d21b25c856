"""All the uploaded rows of a selection, as detectors read them."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.preparation import PreparedRows, prepare_lines
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import StoredRequest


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
