"""A short summary of many scores, from which a threshold can be set without the rows."""

import math
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from uoms.detectors.arrays import TINY, Floats, Indices, Scores

_ROUNDING = 1e-9
_GROWTH = 1.02
_ROUND_SHARES = np.append(np.arange(1, 20) / 1000, np.arange(4, 101) / 200)
_TAIL_SHARE, _LEAST_TAIL, _LONGEST_TAIL = 0.1, 10, 200
_HEAVIEST = 0.5


def cut_points(scores: Scores) -> tuple[Indices, Floats]:
    """List the thresholds that part the scores, highest first, after the counts above them.

    Tied rows stay together. Each threshold sits midway in a gap, so that rounding on another
    machine cannot flip a row. The first is just above all the scores.
    """
    ordered = np.sort(scores)[::-1]
    tolerance = np.maximum(_ROUNDING * np.abs(ordered), TINY**2)
    above = 1 + np.flatnonzero(ordered[:-1] - ordered[1:] > tolerance[1:])
    cuts = np.append(ordered[0] + tolerance[0], (ordered[above - 1] + ordered[above]) / 2)
    return np.append(0, above), cuts


def nearest_cuts(above: Indices, counts: Floats) -> Indices:
    """Find for each count the cut with the nearest number above it; of two, the higher cut."""
    return np.asarray(np.searchsorted((above[:-1] + above[1:]) / 2, counts))


class ScoreTail(BaseModel):
    """A generalised Pareto distribution of the `share` of the scores that exceed `start`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    start: float
    share: float = Field(gt=0, le=1)
    scale: float = Field(gt=0)
    shape: float = Field(ge=0, le=_HEAVIEST)

    @classmethod
    def fit(cls, scores: Scores) -> Self | None:
        """Fit by probability-weighted moments (Hosking and Wallis, 1987).

        The tail is never taken to end, since a sample cannot show that it does.
        """
        ordered = np.sort(scores)[::-1]
        wanted = min(max(_LEAST_TAIL, round(_TAIL_SHARE * len(scores))), _LONGEST_TAIL)
        start = ordered[min(wanted, len(scores) - 1)]
        excess = ordered[ordered > start + _ROUNDING * abs(start)] - start
        if len(excess) < 3:
            return None
        mean = excess.mean()
        weighted = np.mean(excess * (np.arange(len(excess)) + 0.35) / len(excess))
        shape = float(np.clip(2 - mean / (mean - 2 * weighted), 0, _HEAVIEST))
        share = len(excess) / (len(scores) + 1)
        return cls(start=start, share=share, scale=mean * (1 - shape), shape=shape)

    def exceeded_by(self, share: float) -> float:
        rarity = math.log(self.share / share)
        grown = math.expm1(self.shape * rarity) / self.shape if self.shape else rarity
        return self.start + self.scale * grown


class ScoreQuantiles(BaseModel):
    """Of `rows` scores, `above[i]` exceed `cuts[i]`. Past the first 100, counts are 2% apart."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    rows: int = Field(gt=0)
    above: tuple[int, ...] = Field(min_length=1)
    cuts: tuple[float, ...]
    tail: ScoreTail | None

    @model_validator(mode="after")
    def _require_pairs(self) -> Self:
        if len(self.above) != len(self.cuts):
            raise ValueError("above and cuts differ in length")
        return self

    @classmethod
    def of(cls, scores: Scores) -> Self:
        (above, cuts), rows = cut_points(scores), len(scores)
        spaced = 100 * _GROWTH ** np.arange(math.log(rows) / math.log(_GROWTH))
        wanted = np.concatenate([np.arange(100), spaced, _ROUND_SHARES * rows])
        kept, tail = np.unique(nearest_cuts(above, wanted)), ScoreTail.fit(scores)
        return cls(rows=rows, above=above[kept].tolist(), cuts=cuts[kept].tolist(), tail=tail)

    def flagging(self, share: float) -> float:
        """Give the threshold that flags about this share of these rows."""
        return self.cuts[nearest_cuts(np.array(self.above), np.array([share * self.rows])).item()]

    def alarming_at(self, rate: float) -> float:
        """Give the threshold that this share of new rows like these would exceed.

        A new row is equally likely to fall in any of the gaps between these scores, whatever their
        distribution (split conformal prediction). Only past the highest is the fitted tail used.
        """
        allowed = rate * (self.rows + 1)
        if allowed >= 1 or self.tail is None:
            return self.cuts[max(0, int(np.searchsorted(self.above, allowed - 0.5, "right")) - 1)]
        return max(self.cuts[0], self.tail.exceeded_by(rate))

    def share_above(self, threshold: float) -> float:
        """Estimate the share of these rows that a threshold flags."""
        return round(float(np.interp(threshold, self.cuts[::-1], self.above[::-1]))) / self.rows
