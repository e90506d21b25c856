"""Detectors of context, fitted to a data frame with no selection around them."""

from dataclasses import dataclass

import numpy as np

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.families.context.base import FINDING
from uoms.detectors.preprocessing.cells import choose_columns, read_cells
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.options import RoleOptions
from uoms.table_io.base.table import Expected
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table


@dataclass
class Fitted:
    detector: object
    fitting: FitContext
    expected: Expected

    def series(self, frame):
        lines = read_table(frame, None, self.expected).frame
        return Series.unordered(
            np.zeros((len(lines), 1)), read_cells(lines, self.fitting.columns.cells)
        )

    def score(self, frame):
        return self.detector.score(self.series(frame))

    def found(self, frame):
        return set(np.flatnonzero(self.score(frame) > FINDING).tolist())


def fit(name, frame, seed=0, peers=(), direction=None):
    table = read_table(frame)
    profile = profile_table(table, RoleOptions(kind="table"))
    cells = choose_columns(profile, table.frame, peers, direction or {})
    preprocessing = Preprocessing.learn(table, profile.features).model_copy(update={"cells": cells})
    fitting = FitContext(seed, columns=Columns.of(preprocessing))
    fitted = Fitted(
        CATALOGUE[name].detector(), fitting, Expected(table.types, tuple(profile.features))
    )
    fitted.detector.fit(fitted.series(frame), fitting)
    return fitted
