"""Cells that name something: a sensor, a machine."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from uoms.table_io.base.cells import cell_text
from uoms.table_io.base.names import tidy_name


def as_names(cells: pd.Series, instead: Mapping[str | None, str] | None = None) -> pd.Series:
    """Make cells sorted categories of tidy text, so machine 7 has one name whatever its type."""
    codes, values = pd.factorize(cells)
    tidy = (tidy_name(cell_text(value) or "") for value in values)
    names = pd.Categorical([(instead or {}).get(name, name) or None for name in tidy])
    renamed = np.append(names.codes, -1)[codes]
    return pd.Series(pd.Categorical.from_codes(renamed, dtype=names.dtype), index=cells.index)
