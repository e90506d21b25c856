"""Whether rows with no time column were nevertheless written down in time order."""

import numpy as np
import pandas as pd

MIN_CORRELATION = 0.5


def rows_follow_on(numbers: pd.DataFrame) -> bool:
    """Whether most columns resemble their previous row. In a sorted table, only one or two do."""
    ranks = numbers.iloc[:5000, :50].rank()
    centred = (ranks - ranks.mean()).fillna(0).to_numpy(np.float64)
    centred = centred[:, centred.any(axis=0)]
    lagged = (centred[1:] * centred[:-1]).sum(axis=0) / (centred * centred).sum(axis=0)
    return len(centred) >= 50 and bool(2 * (lagged > MIN_CORRELATION).sum() > len(lagged))
