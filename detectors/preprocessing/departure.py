"""Where a series leaves the level of its training rows for good, by a step or a leak."""

import numpy as np

from uoms.detectors.arrays import Rows


def before_departure(rows: Rows, training: int, block: int) -> int:
    """Count the rows before it, in blocks. Those after it must not say what is usual."""
    if min(training, len(rows) - training) < 2 * block:
        return len(rows)
    early, late = (
        part[len(part) % block :].reshape(-1, block, rows.shape[1])
        for part in np.split(rows, [training])
    )
    usual, levels = np.median(early, axis=1), np.median(late, axis=1)
    noise = np.median(np.abs(early - usual[:, None]), axis=(0, 1))
    margin = np.maximum(np.ptp(usual, axis=0) / 2, noise)
    away = ((levels > usual.max(axis=0) + margin) | (levels < usual.min(axis=0) - margin)).any(1)
    last = int(np.logical_and.accumulate(away[::-1]).sum())
    return max(training, len(rows) - (last + 1) * block) if last else len(rows)
