"""The term that judges a number by its group, by other numbers, or by both."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.reason import Reason, show_range, state
from uoms.detectors.families.context.tails import fit_tail, surprise
from uoms.detectors.families.context.terms import Term, unfitted
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import WHOLE, Batch, Kind, Variable
from uoms.detectors.families.context.wording import RowWords

LINEAR, LOG = np.inf, 0.0
"""The ends of a `knee`: between them a number is read as asinh(number / knee)."""

_MEDIAN_VARIANCE = math.pi / 2
"""How many times more a median of normal values varies than their mean does."""
_LEAST_LEAN = 0.002
SPREAD_PRIOR_ROWS = 10
_CAP = 4
_LEAST_FOR_EFFECT = 3
_SUM_PRECISION, _RATIO_PRECISION = 1e-9, 2e-4
_USUAL_SPREADS = 2.06


def transform(values: Floats, knee: float) -> Floats:
    if knee == LINEAR:
        return values
    if knee == LOG:
        return np.asarray(np.log(np.abs(np.where(values == 0, np.nan, values))))
    return np.asarray(np.arcsinh(values / knee))


def restore(values: Floats, knee: float) -> Floats:
    """Undo `transform`, but for a logarithm's sign."""
    if knee == LINEAR:
        return values
    bounded = values.clip(-300, 300)
    return np.asarray(np.exp(bounded) if knee == LOG else knee * np.sinh(bounded))


def slope(values: Floats, knee: float) -> Floats:
    """Give the derivative of `transform`."""
    return (
        np.ones(len(values)) if knee == LINEAR else 1 / np.maximum(np.hypot(values, knee), 1e-300)
    )


def resolution(values: Floats) -> float:
    """Give the unit that nearly all the values are rounded to, from 1 down, or else 0."""
    known = values[~np.isnan(values)][:2000]
    for digits in range(7):
        scaled = known * 10**digits
        if np.sum(np.abs(scaled - scaled.round()) > 1e-4) <= 0.02 * len(known):
            return float(10.0**-digits)
    return 0.0


def _medians(values: Floats, codes: Indices, groups: int) -> Floats:
    """Give each group's size and median, and its median without its highest and lowest value."""
    order = np.argsort(values)
    ordered = np.append(values[order[np.argsort(codes[order], kind="stable")]], 0)
    counts = np.bincount(codes, minlength=groups)
    firsts = counts.cumsum() - counts

    def middle(first: Indices, count: Indices) -> Floats:
        ends = ((first + each // 2).clip(0, len(values)) for each in (count - 1, count))
        return np.where(count > 0, sum(ordered[end] / 2 for end in ends), 0)

    less = counts - 1
    return np.array(
        [counts, middle(firsts, counts), middle(firsts, less), middle(firsts + 1, less)]
    )


def _mean_deviation(residuals: Floats) -> float:
    sizes = np.abs(residuals)
    return float(np.minimum(sizes, np.quantile(sizes, 0.95)).mean()) if len(sizes) else 0.0


class Fit(NamedTuple):
    """Each is on the scale of the transformed target."""

    expected: Floats
    residuals: Floats
    spreads: Floats


@dataclass(frozen=True)
class Regression(Term):
    """The target is the predictors' weighted sum, plus each shift's effect, plus a group's median.

    A small group leans on the others, by the ratio of the variance within groups to that between
    them. So does its spread.
    """

    knee: float
    predictors: list[Variable]
    weights: Floats
    group: Variable
    units: Floats
    """What the target and each predictor are rounded to."""
    skips_zero: bool
    side: int
    extremes: Floats
    """Nearly all the training values lie between these."""
    shifts: list[Variable] = field(default_factory=list)
    """Coarse groups, whose effects are taken off first."""
    effects: Floats = field(default_factory=unfitted)
    """Those of each shift in turn, with NaN for a level that has too few rows."""
    centre: float = 0.0
    medians: Floats = field(default_factory=unfitted)
    deviations: Floats = field(default_factory=unfitted)
    """For each group, the cap on a row's absolute residual, and the sum of the capped ones."""
    within: float = 0.0
    between: float = 0.0
    tails: Floats = field(default_factory=unfitted)

    @classmethod
    def fit(
        cls,
        training: Training,
        target: Variable,
        knee: float,
        groups: list[Variable],
        predictors: dict[Variable, float] | None = None,
        *,
        skips_zero: bool = False,
    ) -> Self:
        """The first of the `groups` is the row's own, and any others are shifts."""
        batch, predictors = training.batch, predictors or {}
        units = np.array([resolution(batch.values(each)) for each in (target, *predictors)])
        # A whole number in a formula is a count, and exact.
        units[1:] *= units[1:] < 1
        group, *shifts = groups or [WHOLE]
        term = cls(
            target=target,
            knee=knee,
            predictors=list(predictors),
            weights=np.array(list(predictors.values())),
            group=group,
            units=units,
            skips_zero=skips_zero,
            side=training.sides.get(target.first, 0),
            extremes=np.nanquantile(batch.values(target), [0.005, 0.995]),
        )
        return term._with_effects(batch, shifts)._with_groups(batch)._with_tails(batch)

    def _with_effects(self, batch: Batch, shifts: list[Variable]) -> Self:
        if not shifts:
            return self
        left = self._read(batch) - self._offsets(batch)
        every = [*shifts, self.group]
        known = ~np.isnan(left + sum(map(batch.values, every)))
        left, effects = left[known], [np.zeros(len(batch.levels(each)) + 1) for each in every]
        for index in [*range(len(every))] * 2 + [*range(len(shifts))]:
            codes = batch.codes(every[index])[known]
            counts, change = _medians(left, codes, len(effects[index]))[:2]
            change = change * (counts >= _LEAST_FOR_EFFECT)
            left, effects[index] = left - change[codes], effects[index] + change
        found = [
            np.where(batch.counts(each) >= _LEAST_FOR_EFFECT, own, np.nan)
            for each, own in zip(shifts, effects, strict=False)
        ]
        return replace(self, shifts=shifts, effects=np.concatenate(found))

    def _with_groups(self, batch: Batch) -> Self:
        left = self._read(batch) - self._offsets(batch)
        known, size = ~np.isnan(left), len(batch.levels(self.group)) + 1
        left, codes = left[known], batch.codes(self.group)[known]
        centre = float(np.median(left)) if len(left) else 0.0
        medians = _medians(left := left - centre, codes, size)
        counts, middle, lower, upper = medians[:, codes]
        others = np.where(left > middle, lower, np.where(left < middle, upper, middle))
        within = _mean_deviation((left - others)[counts > min(3, counts.max(initial=0) - 1)])
        between = np.sqrt(max(_mean_deviation(left) ** 2 - within**2, (within / 10) ** 2))
        caps = _CAP * np.maximum(_medians(np.abs(left - others), codes, size)[1], within)
        term = replace(self, centre=centre, medians=medians, within=within, between=between)
        sizes = np.abs(left - term._group_part(left, codes, np.ones(len(left), np.bool_))[0])
        sums = np.bincount(codes, np.minimum(sizes, caps[codes]) * (counts > 1), size)
        return replace(term, deviations=np.array([caps, sums]))

    def _with_tails(self, batch: Batch) -> Self:
        standard = self._standard_residuals(batch)
        return replace(
            self, tails=np.array([fit_tail(side * standard, logarithmic=False) for side in (-1, 1)])
        )

    @property
    def grouped_by(self) -> list[Variable]:
        return [*self.shifts, self.group]

    @property
    def context(self) -> list[int]:
        return [place for each in (*self.grouped_by, *self.predictors) for place in each.columns]

    def _read(self, batch: Batch) -> Floats:
        values = batch.values(self.target) + 0 * batch.values(self.group)
        return transform(
            np.where(values == 0, np.nan, values) if self.skips_zero else values, self.knee
        )

    def _offsets(self, batch: Batch) -> Floats:
        offsets, start = np.zeros(len(batch)), 0
        for each, weight in zip(self.predictors, self.weights, strict=True):
            offsets += weight * transform(batch.values(each), self.knee)
        for each in self.shifts:
            offsets += self.effects[start + batch.codes(each)]
            start += len(batch.levels(each)) + 1
        return offsets

    def _group_part(
        self, left: Floats, codes: Indices, own: Flags
    ) -> tuple[Floats, Floats, Floats]:
        """Give what the group adds, how much it leans on the others, and its other rows' number."""
        counts, middle, lower, upper = self.medians[:, codes]
        middle = np.where(own & (left != middle), np.where(left > middle, lower, upper), middle)
        others = np.maximum(counts - own, 0)
        ratio = _MEDIAN_VARIANCE * (self.within / max(self.between, 1e-300)) ** 2
        lean = max(ratio, _LEAST_LEAN) / (others + max(ratio, _LEAST_LEAN))
        return (1 - lean) * middle, lean, others

    def _predict(self, batch: Batch) -> Fit:
        codes, own, offsets = batch.codes(self.group), batch.trained_on, self._offsets(batch)
        left = self._read(batch) - offsets - self.centre
        part, lean, others = self._group_part(left, codes, own)
        residuals, (caps, sums) = left - part, self.deviations[:, codes]
        sums = np.maximum(sums - own * np.minimum(np.abs(residuals), caps), 0) * (others > 0)
        spreads = (sums + SPREAD_PRIOR_ROWS * self.within) / (others + SPREAD_PRIOR_ROWS)
        spreads = np.hypot(spreads, np.sqrt(lean) * self.between)
        return Fit(
            offsets + self.centre + part, residuals, np.maximum(spreads, self._rounding(batch))
        )

    def _rounding(self, batch: Batch) -> Floats:
        """Give the spread that the numbers' rounding alone can cause."""
        values = batch.values(self.target)
        precision = _SUM_PRECISION if self.knee == LINEAR else _RATIO_PRECISION
        found = np.maximum(self.units[0] / 3, precision * np.abs(values)) * slope(values, self.knee)
        for each, weight, unit in zip(self.predictors, self.weights, self.units[1:], strict=True):
            if unit:
                found += abs(weight) * unit / 3 * slope(batch.values(each), self.knee)
        return np.asarray(np.maximum(found, 1e-100))

    def exceptions(self, batch: Batch) -> float:
        """Give the share of the rows that are off by more than their rounding."""
        return float(np.mean(np.abs(self._predict(batch).residuals) > 3 * self._rounding(batch)))

    def _standard_residuals(self, batch: Batch) -> Floats:
        fit = self._predict(batch)
        return fit.residuals / fit.spreads

    def surprise(self, batch: Batch) -> Floats:
        standard = self._standard_residuals(batch)
        low, high = (
            surprise(side * standard, tail) * (side != -self.side)
            for side, tail in zip((-1, 1), self.tails, strict=True)
        )
        return low + high

    @property
    def precedence(self) -> float:
        """A total is the likelier mistake than one of its parts, and a group is easily checked."""
        return 3.0 * bool((self.weights > 0).all()) if self.predictors else 1.0

    def reason(self, row: Batch, words: RowWords, place: int) -> Reason:
        low, high = self._usual_range(row)
        context = [
            words.group(each, row.values(each)[0]) for each in self.grouped_by if each != WHOLE
        ]
        context += [words.amounts(each, row.values(each)[0]) for each in self.predictors]
        value = words.value(place)
        expected, shown = show_range(low, high, value), state(words.name(place), value, (low, high))
        if self.target.kind == Kind.INTERVAL:
            days = float(row.values(self.target)[0])
            shown, expected = words.interval(self.target, place, days, low, high)
        elif self.grouped_by == [WHOLE] and abs(self.centre) <= 3 * self._rounding(row)[0]:
            expected += words.formula(self.predictors, self.weights, product=self.knee == LOG)
        return words.reason(place, expected, " and ".join(context) or None, shown)

    def _usual_range(self, row: Batch) -> tuple[float, float]:
        """Give the range of about nine rows in ten, or one value if only rounding blurs it."""
        expected, _, spread = (float(each[0]) for each in self._predict(row))
        exact = spread <= 3 * self._rounding(row)[0] * (bool(self.predictors) or self.units[0] < 1)
        ends = restore(
            expected + _USUAL_SPREADS * spread * np.array([-1.0, 1.0]) * (not exact), self.knee
        )
        if self.knee == LOG:
            ends = np.sort(ends * np.sign(row.values(self.target)))
        if not self.predictors:
            ends = ends.clip(*self.extremes)
        if unit := self.units[0]:
            ends = np.round(ends, -round(math.log10(unit)))
        return float(ends[0]), float(ends[1])
