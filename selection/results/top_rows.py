"""`top`: only the worst rows of a batch, worst first."""

from numbers import Integral

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Indices, Scores

TOP_HELP = "Only the worst N rows, worst first."


def parse_top(given: object) -> int | None:
    """Check a number, or the text of one."""
    if given is None:
        return None
    is_text = isinstance(given, str) and given.isascii() and given.isdigit() and len(given) < 19
    if (
        (is_text or isinstance(given, Integral))
        and not isinstance(given, bool)
        and int(str(given)) > 0
    ):
        return int(str(given))
    raise InputError(f'"top" cannot be {given!r:.80}. Give a number of rows, from 1.')


def top_rows(scores: Scores, top: int) -> Indices:
    """Of rows that tie, the earlier comes first. Rows without a score are left out."""
    return np.argsort(-scores, kind="stable")[: min(top, int(np.sum(~np.isnan(scores))))]


def top_lines(frame: pd.DataFrame, top: int | None) -> pd.DataFrame:
    return frame if top is None else frame.iloc[top_rows(frame["score"].to_numpy(), top)]
