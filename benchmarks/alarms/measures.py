"""How a series' scores and flags are judged. There is no point adjustment."""

import numpy as np
from scipy.ndimage import maximum_filter1d
from sklearn.metrics import average_precision_score

from uoms.detectors.arrays import Flags, Indices, Scores

NEAR = 30
"""A flag within this many rows of a labelled anomaly is no false alarm, and finds that event."""
_JOINED = 3


def measure(truth: Flags, scores: Scores, flags: Flags) -> dict[str, float | None]:
    """Judge the rows after `train_rows`. A series with no anomaly has no average precision."""
    filled = np.where(np.isnan(scores), np.nanmin(scores), scores)
    spans, events = runs(flags, _JOINED), runs(truth, 0)
    return {
        "precision": float(average_precision_score(truth, filled)) if truth.any() else None,
        "false_alarms": 1e4 * (len(spans) - _near(spans, truth)) / len(truth),
        "normal_flagged": float(flags[~truth].mean()),
        "events": len(events),
        "found": _near(events, flags),
    }


def runs(marked: Flags, joined: int) -> Indices:
    """List each run's first and last row."""
    rows = np.flatnonzero(marked)
    opens = np.diff(rows, prepend=-joined - 2) > joined + 1
    return np.column_stack([rows[opens], rows[np.roll(opens, -1)]])


def _near(spans: Indices, marked: Flags) -> int:
    """Count the runs that come near a marked row."""
    before = np.append(0, maximum_filter1d(marked, 2 * NEAR + 1).cumsum())
    return int(np.sum(before[spans[:, 1] + 1] > before[spans[:, 0]]))
