"""Steady trends and slow drift, told apart by the levels of a dozen blocks of the training rows."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from uoms.detectors.arrays import Floats

_BLOCKS, _LEAST_BLOCKS, _LEAST_BLOCK = 12, 6, 3
_CLIPPED = 5
"""A value counts for no more than this many median deviations from its block's median."""
_SIGNIFICANT, _PLAIN = 5, 10
"""Standard errors of the slope: if only noise lies about the curve, and if more does."""
_ONLY_NOISE = 2
_LEAST_PACE = 0.25
_ERRORS = 3
_BETTER = 0.5
_LEAST_GAIN, _HIGHEST_LOG = 0.05, 50
_SMOOTH, _ONE_STEP = 1.0, 0.12


class Curve(BaseModel):
    """A level at the trend's `middle`, and what it gains each step: in logs if `exponential`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    level: float
    slope: float
    exponential: bool

    def at(self, steps: Floats) -> Floats:
        if self.exponential:
            return self.level * np.exp(np.clip(self.slope * steps, -_HIGHEST_LOG, _HIGHEST_LOG))
        return self.level + self.slope * steps


class Trend(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    middle: float
    """The tick that the curves count from."""
    curves: tuple[Curve, ...] = Field(min_length=1)
    """The best, and any other that the training rows cannot rule out."""
    level_error: float
    slope_error: float
    proportional: bool = False
    """Whether the cycle and the noise grow with the level."""
    may_stop_at: float | None = None
    """A trend that was seen only briefly may be a warm-up, and level off from this tick on."""

    def at(self, ticks: Floats) -> Floats:
        return self.curves[0].at(ticks - self.middle)

    def gain(self, ticks: Floats) -> Floats:
        if not self.proportional:
            return np.ones(len(ticks))
        return np.maximum(self.at(ticks) / self.curves[0].level, _LEAST_GAIN)

    def leeway(self, ticks: Floats) -> tuple[Floats, Floats]:
        """Give how far below and above the best curve the true one may lie."""
        steps, best = ticks - self.middle, self.curves[0]
        levels = [curve.at(steps) for curve in self.curves]
        if self.may_stop_at is not None:
            levels.append(self.at(np.minimum(ticks, self.may_stop_at)))
        others = np.array(levels) - best.at(steps)
        error = _ERRORS * np.hypot(self.level_error, self.slope_error * steps)
        if best.exponential:
            error *= np.maximum(best.at(steps) / best.level, 1)
        return others.min(axis=0) - error, others.max(axis=0) + error


class Blocks(NamedTuple):
    ticks: Floats
    levels: Floats
    noise: float
    """The spread of the values about a straight line through their block."""
    size: int

    @classmethod
    def of(cls, ticks: Floats, values: Floats, period: int | None) -> Self | None:
        """Each block holds whole periods, if there are enough of those."""
        size = len(values) // _BLOCKS
        if period and period * _LEAST_BLOCKS <= len(values):
            size = max(1, size // period) * period
        if size < _LEAST_BLOCK or not np.ptp(ticks) > 0:
            return None
        ticks, values = (each[len(each) % size :].reshape(-1, size) for each in (ticks, values))
        offsets, medians = ticks - ticks.mean(axis=1)[:, None], np.median(values, axis=1)[:, None]
        reach = _CLIPPED * np.median(np.abs(values - medians), axis=1)[:, None]
        values = values.clip(medians - reach, medians + reach)
        slopes = (offsets * values).sum(axis=1) / np.maximum((offsets**2).sum(axis=1), 1e-9)
        noise = float(np.median((values - slopes[:, None] * offsets).std(axis=1, ddof=2)))
        return cls(ticks.mean(axis=1), values.mean(axis=1), noise, size)

    @property
    def _one_step_error(self) -> float:
        """The squared error of the best single change of level."""
        cuts = (np.split(self.levels, [cut]) for cut in range(1, len(self.levels)))
        return float(min(sum(len(part) * part.var() for part in parts) for parts in cuts))

    def fit(self, *, linear: bool = False) -> Trend:
        """Fit a line, and an exponential if the levels are positive. That must be clearly best."""
        steps = self.ticks - self.ticks.mean()
        slope, level = np.polyfit(steps, self.levels, 1)
        curves = [Curve(level=level, slope=slope, exponential=False)]
        if self.levels.min() > 0 and not linear:
            slope, level = np.polyfit(steps, np.log(self.levels), 1)
            curves.append(Curve(level=np.exp(level), slope=slope, exponential=True))
        errors = [float(np.sum((self.levels - each.at(steps)) ** 2)) for each in curves]
        best = int(errors[-1] < _BETTER * errors[0])
        if best or errors[0] < _BETTER**2 * errors[-1]:
            curves = [curves[best]]
        scatter = np.sqrt(errors[best] / (len(steps) - 2))
        return Trend(
            middle=self.ticks.mean(),
            curves=tuple(curves),
            level_error=scatter / np.sqrt(len(steps)),
            slope_error=scatter / np.sqrt(steps @ steps),
        )

    def is_steady(self, trend: Trend, *, long: bool) -> bool:
        """Whether the trend holds throughout. Over a `long` time, the levels may stray from it."""
        fitted = trend.at(self.ticks)
        error, rise = np.sum((self.levels - fitted) ** 2), np.polyfit(self.ticks, fitted, 1)[0]
        scatter = trend.level_error * np.sqrt(len(fitted))
        only_noise = scatter <= _ONLY_NOISE * self.noise / np.sqrt(self.size)
        least = _SIGNIFICANT if only_noise else _PLAIN if long else np.inf
        if not abs(rise) > least * trend.slope_error or not error < self._one_step_error:
            return False
        halves = np.array_split(np.arange(len(fitted)), 2)
        paces = [np.polyfit(fitted[h] - fitted.mean(), self.levels[h], 1)[0] for h in halves]
        return bool(min(paces) > _LEAST_PACE)

    def drifts(self) -> bool:
        """Whether the level moves by more than the noise, slowly, and not in one jump.

        Slowly means a low ratio of von Neumann (1941): each block is near the one before.
        """
        variance = float(self.levels.var())
        slow = np.mean(np.diff(self.levels) ** 2) < _SMOOTH * variance
        jumps = self._one_step_error < _ONE_STEP * variance * len(self.levels)
        return bool(slow and not jumps and variance > (self.noise / 2) ** 2)
