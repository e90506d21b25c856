"""Recognises the windows that a detector was fitted on, so that none is its own neighbour."""

import numpy as np

from uoms.detectors.arrays import Flags, Indices, State
from uoms.detectors.preprocessing.series import Hashes, Series, hash_rows, odd_multipliers


def fingerprints(series: Series, span: int, ends: Indices) -> Hashes:
    """Hash each window's readings."""
    of_rows = hash_rows(series.rows) if series.prints is None else series.prints
    totals = np.append(np.uint64(0), (of_rows ^ (of_rows >> np.uint64(29))).cumsum())
    last = odd_multipliers(series.rows.shape[1] + 1)[-1]
    return np.asarray(totals[ends + 1] - totals[ends + 1 - span] + of_rows[ends] * last)


def remember(series: Series, span: int, ends: Indices) -> State:
    hashes = fingerprints(series, span, ends)
    order = np.lexsort((ends, hashes))
    return {"prints": hashes[order], "print_ends": ends[order]}


def recognise(series: Series, span: int, ends: Indices, known: State) -> tuple[Flags, Indices]:
    """Tell which windows were remembered, and where each of those ended."""
    hashes = fingerprints(series, span, ends)
    found = np.minimum(np.searchsorted(known["prints"], hashes), len(known["prints"]) - 1)
    return known["prints"][found] == hashes, known["print_ends"][found]
