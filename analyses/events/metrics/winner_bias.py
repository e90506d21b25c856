"""How much of a winner's AUC comes from having been picked on the same few events."""

from collections.abc import Sequence

import numpy as np

from uoms.analyses.events.metrics.roc import count_beaten
from uoms.detectors.arrays import Flags, Floats, Indices, Scores

_SHIFTS = 500
_LOOKUPS = 200_000


def held_out_auc(placements: Floats) -> float | None:
    """Judge each event by the detector that wins on the others; tied detectors share it.

    `placements` has a line for each detector, and NaN where it has no window before an event.
    """
    placements = placements[:, ~np.isnan(placements).any(axis=0)]
    if min(placements.shape) < 2:
        return None
    others = np.round(placements.sum(axis=1, keepdims=True) - placements, 9)
    picked = others == others.max(axis=0)
    return float(np.mean((placements * picked).sum(axis=0) / picked.sum(axis=0)))


def chance_auc(detectors: Sequence[tuple[Indices, Scores]], positive: Flags) -> float | None:
    """The best AUC to expect if the events had nothing to do with the scores.

    Each detector has the sorted places of its windows among `positive`, and their scores. The
    classes are turned round the windows like a wheel, which keeps the spacing of the events and
    the likeness of the detectors.
    """
    (places,), total = np.nonzero(positive), len(positive)
    if len(detectors) < 2 or len(places) in (0, total):
        return None
    count = min(total - 1, _SHIFTS, max(20, _LOOKUPS // len(places)))
    shifted = (places + np.linspace(1, total - 1, count).round().astype(np.intp)[:, None]) % total
    best = np.full(count, np.nan)
    for own, scores in detectors:
        beaten = np.full(total, np.nan)
        beaten[own] = count_beaten(np.sort(scores), scores)
        drawn = beaten[shifted]
        positives = np.count_nonzero(~np.isnan(drawn), axis=1)
        pairs = (positives * (len(scores) - positives)).astype(np.float64)
        pairs[pairs == 0] = np.nan
        # Among themselves, n positives win n²/2 times, counting each one's tie with itself.
        best = np.fmax(best, (np.nansum(drawn, axis=1) - positives**2 / 2) / pairs)
    return None if np.isnan(best).all() else float(np.nanmean(best))
