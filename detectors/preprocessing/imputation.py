"""Fills a series' missing cells, so that a silent sensor does not pass for a fault."""

from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from uoms.detectors.arrays import Flags, Floats, Rows
from uoms.table_io.timeline.stretches import gap_length, nearest_after, nearest_before

MAX_COLUMNS = 128
_SAMPLE = 20_000
_RIDGE = 0.01


class Relations(BaseModel):
    """How the prepared columns move together: their mean, and the inverse of their covariance."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    mean: list[float]
    precision: list[list[float]]

    @classmethod
    def learn(cls, rows: Rows, missing: Flags) -> Self | None:
        if not 2 <= rows.shape[1] <= MAX_COLUMNS:
            return None
        whole = ~missing.any(axis=1)
        rows = rows[whole] if whole.sum() >= 10 * rows.shape[1] else rows
        sample = np.clip(rows[:: max(1, len(rows) // _SAMPLE)], -1, 2)
        covariance = np.cov(sample, rowvar=False)
        ridged = covariance + np.diag(_RIDGE * covariance.diagonal() + 1e-8)
        return cls(mean=sample.mean(axis=0).tolist(), precision=np.linalg.inv(ridged).tolist())

    def each(self, rows: Rows) -> Rows:
        """Every cell as the regression on its row's other cells gives it."""
        precision, known = np.array(self.precision), np.clip(rows, -1, 2)
        return np.asarray(known - (known - self.mean) @ precision / precision.diagonal())

    def estimate(self, rows: Rows, unknown: Flags) -> Rows:
        """The rows, with each unknown cell as the regression on the row's other cells gives it."""
        mean, precision, rows = np.array(self.mean), np.array(self.precision), rows.copy()
        masks, which = np.unique(unknown, axis=0, return_inverse=True)
        order = np.argsort(which, kind="stable")
        for mask, lines in zip(masks, np.split(order, np.bincount(which).cumsum()), strict=False):
            weights = np.linalg.solve(precision[mask][:, mask], precision[mask][:, ~mask])
            known = np.clip(rows[lines][:, ~mask], -1, 2) - mean[~mask]
            rows[np.ix_(lines, mask)] = mean[mask] - known @ weights.T
        return rows


def fill_gaps(
    rows: Rows,
    missing: Flags,
    ticks: Floats,
    relations: Relations | None,
    max_gap: int,
    causal: Flags,
) -> Rows:
    """Fill the missing cells, which hold typical values, from no farther than `max_gap`.

    A gap of up to `max_gap` steps is interpolated. In a longer one, the nearest known value
    fades over that many steps into what the other sensors suggest. `causal` rows cannot wait for
    later ones, so in a gap that holds one, only the value before it counts.
    """
    near, confidence = rows.copy(), np.ones(rows.shape, dtype=np.float32)
    causal_before = np.append(0, causal.cumsum())
    for column in np.flatnonzero(missing.any(axis=0)):
        gaps = np.flatnonzero(missing[:, column])
        values, known = rows[:, column], ~missing[:, column]
        before, after = nearest_before(known)[gaps], nearest_after(known)[gaps]
        since, until = gap_length(ticks, before, gaps) + 1, gap_length(ticks, gaps, after) + 1
        one_sided = causal_before[after] > causal_before[before + 1]
        until[one_sided] = np.inf
        last, following = values[before], values.take(after, mode="clip")
        bridged = (gap_length(ticks, before, after) <= max_gap) & ~one_sided
        filled = np.where(since <= until, last, following)
        along = since[bridged] / (since + until)[bridged]
        filled[bridged] = last[bridged] + along * (following - last)[bridged]
        near[gaps, column] = filled
        fading = np.maximum(0, 1 - np.minimum(since, until) / (max_gap + 1))
        confidence[gaps, column] = np.where(bridged, 1, fading)
    uncertain = np.flatnonzero((confidence < 1).any(axis=1))
    guess, weight = rows[uncertain], confidence[uncertain].astype(np.float64)
    if relations is not None:
        guess = relations.estimate(near[uncertain], weight < 1)
    nearest = near[uncertain]
    near[uncertain] = np.where(weight < 1, weight * nearest + (1 - weight) * guess, nearest)
    return near
