"""The labelled rows by which a grid is ranked. None of them is a training row."""

from typing import Any

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.selection.options.schema import Options
from uoms.selection.thresholds.rules import elbow_threshold
from uoms.selection.workspace.split import Split

BLOCKS = 24


def require_both_kinds(validation: State, training_rows: int) -> None:
    truth = validation["truth"]
    if truth.all() or not truth.any():
        raise InputError(
            f"To rank a grid by F1, training_labels must mark both anomalies and normal rows after "
            f"the {training_rows:,} training rows. It marks {truth.sum():,} and "
            f"{(~truth).sum():,} there: label a stretch with a fault, or lower train_rows."
        )


def tally(
    detector: SeriesDetector[Any], split: Split, validation: State, options: Options
) -> Floats:
    """Count F1's numerator and denominator in each block of the rows, for resampling."""
    threshold = elbow_threshold(detector.score(split.training), options).value
    positions, truth = validation["positions"], validation["truth"]
    read = detector.rows_read(split.series, positions)
    flags = detector.score(split.series.take(read))[np.searchsorted(read, positions)] > threshold
    block = np.arange(len(truth)) * BLOCKS // len(truth)
    terms = 2 * (flags & truth), flags.astype(int) + truth
    return np.array([np.bincount(block, each, BLOCKS) for each in terms], dtype=np.float64)


def f1_of(tallies: Floats, rng: np.random.Generator | None = None) -> Floats:
    """Give each candidate's F1, or with `rng` its F1 on a resample of the blocks."""
    taken = tallies if rng is None else tallies[..., rng.integers(BLOCKS, size=BLOCKS)]
    hits, sizes = taken.sum(axis=-1).T
    return np.asarray(np.round(hits / np.maximum(sizes, 1), 10))
