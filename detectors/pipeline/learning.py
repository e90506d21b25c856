"""A pipeline's steps, learned on the training rows and applied to any."""

from dataclasses import replace

import numpy as np

from uoms.detectors.arrays import TINY, Flags, Floats, Rows, State
from uoms.detectors.base.detector import UnsuitableError
from uoms.detectors.pipeline.correlation import correlations, redundant
from uoms.detectors.pipeline.filters import apply_filter
from uoms.detectors.pipeline.steps import PipelineSteps, Scaler
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.names import listing


def learn_steps(steps: PipelineSteps, series: Series, columns: Columns) -> tuple[State, list[str]]:
    """Learn the steps' state, and return it with notes on the columns that were dropped."""
    constant = (np.ptp(series.rows, axis=0) <= TINY) & steps.drop_constants
    if constant.all():
        raise UnsuitableError("has no column left: every one is constant in the training rows")
    rows = filtered(steps, series, columns.discrete)
    repeated = np.zeros_like(constant)
    if steps.correlation != "none":
        found = correlations(rows[:, ~constant], every_pair=False)
        repeated[~constant] = redundant(found, steps.correlation, steps.greedy)
    centre, unit = _scaling(rows, steps.scaler)
    # What is not scaled, or has no spread to be scaled by, counts in the units of the file.
    own = columns.discrete | (steps.scaler == "none")
    raw_zero = np.where(columns.discrete | (steps.detrend == "none"), -columns.low, 0)
    state = {
        "discrete": columns.discrete,
        "constant": constant,
        "first_row": series.rows[0],
        "kept": np.flatnonzero(~constant & ~repeated),
        "centre": np.where(own, raw_zero / columns.unit, centre),
        "unit": np.where(own | (unit <= TINY), 1 / columns.unit, unit),
    }
    notes = [
        f"dropped as {why}: {listing([columns.names[i] for i in np.flatnonzero(which)])}"
        for why, which in (("constant", constant), ("redundant", repeated))
        if which.any()
    ]
    return state, notes


def apply_steps(steps: PipelineSteps, state: State, series: Series) -> Series:
    kept = state["kept"]
    rows = filtered(steps, replace(series, rows=series.rows[:, kept]), state["discrete"][kept])
    return replace(series, rows=(rows - state["centre"][kept]) / state["unit"][kept])


def filtered(steps: PipelineSteps, series: Series, discrete: Flags) -> Rows:
    rows = np.array(series.rows, dtype=np.float64, order="C")
    if len(rows) and not discrete.all():
        for setting in (steps.smoothing, steps.detrend):
            rows[:, ~discrete] = apply_filter(setting, replace(series, rows=rows[:, ~discrete]))
    return rows


def _scaling(rows: Rows, scaler: Scaler) -> tuple[Floats, Floats]:
    if scaler == "robust":
        low, median, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
        return median, high - low
    if scaler == "minmax":
        return rows.min(axis=0), np.ptp(rows, axis=0)
    return rows.mean(axis=0), rows.std(axis=0)
