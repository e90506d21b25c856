"""The terms that count: how rare a level is, in the whole table or within a group."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.reason import Reason
from uoms.detectors.families.context.tails import fit_tail, surprise
from uoms.detectors.families.context.terms import Term, unfitted
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import Batch, Kind, Variable, find
from uoms.detectors.families.context.wording import RowWords

_HALF_A_ROW = 0.5
_SETTLED, _MANY_NEWCOMERS = 5, 0.03
_STANDS_OUT, _LEAST_POWER = 2.5, 0.005
_TRIED_ROWS, _FEW_PAIRS = 4000, 200
_FINER = 2
_FEW_EXCEPTIONS = 0.02
"""A sign matters only if a group settles it. Otherwise zero is a value like any other."""
_NEIGHBOURS = 0.03
_CONCENTRATIONS = np.geomspace(0.01, 1e4, 19)


def _company(others: float, total: float) -> str:
    return f"as in {f'{others:,.0f}' if others else 'none'} of the {total:,.0f} other rows"


@dataclass(frozen=True)
class Rarity(Term):
    """Compares the count of a row's level with that of a typical row's."""

    counts: Floats
    tail: Floats

    @classmethod
    def fit(cls, training: Training, target: Variable) -> Self:
        term = cls(target, training.batch.counts(target).astype(np.float64), unfitted())
        return replace(term, tail=fit_tail(term.statistic(training.batch), logarithmic=True))

    @property
    def grouped_by(self) -> list[Variable]:
        return [self.target]

    def statistic(self, batch: Batch) -> Floats:
        values, counts = batch.values(self.target), self.counts
        others = np.maximum(counts[batch.codes(self.target)] - batch.trained_on, 0)
        if self.target.kind == Kind.HOUR:
            # An hour next to a busy one is less strange than the middle of the night.
            levels = batch.levels(self.target)
            others += _NEIGHBOURS * sum(
                counts[find(levels, (values + step) % 24)] for step in (-1, 1)
            )
        typical = counts @ counts / max(counts.sum(), 1)
        return np.asarray(np.log((typical + _HALF_A_ROW) / (others + _HALF_A_ROW)) + 0 * values)

    def surprise(self, batch: Batch) -> Floats:
        return surprise(self.statistic(batch), self.tail)

    @property
    def precedence(self) -> float:
        """A level that is rare in itself is rare in every group too, and this says so plainly."""
        return 4.0

    def reason(self, row: Batch, words: RowWords, place: int) -> Reason:
        level = float(row.values(self.target)[0])
        usual = words.usual(self.target, place, row.levels(self.target), self.counts[:-1])
        others = max(self.counts[row.codes(self.target)[0]] - row.trained_on[0], 0)
        company = _company(others, self.counts.sum() - row.trained_on[0])
        shown = f"{words.stated(self.target, place, level)}, {company}"
        return words.reason(place, usual, None, shown)


@dataclass(frozen=True)
class Pair(Term):
    """Compares a level's share of the row's group with its share of the whole table.

    A group's shares are drawn towards the table's by a Dirichlet prior. Its fitted concentration
    is near 0 where the group settles the level, so that one exception is then a great surprise.
    """

    group: Variable
    pairs: Indices
    """The sorted codes of the pairs of a group and a level that were seen."""
    pair_counts: Indices
    group_counts: Indices
    level_counts: Indices
    concentration: float
    newcomers: float
    """The share of the larger groups' rows whose level no other row has."""
    judges_unseen: bool = True
    tail: Floats = field(default_factory=unfitted)

    @classmethod
    def count(cls, batch: Batch, target: Variable, group: Variable) -> Self:
        known = ~np.isnan(batch.values(target) + batch.values(group))
        groups, levels = batch.codes(group)[known], batch.codes(target)[known]
        group_counts = np.bincount(groups, minlength=len(batch.levels(group)) + 1)
        level_counts = np.bincount(levels, minlength=len(batch.levels(target)) + 1)
        pairs, counts = np.unique(groups * len(level_counts) + levels, return_counts=True)
        groups, levels = np.divmod(pairs, len(level_counts))
        shares = (level_counts[levels] - _HALF_A_ROW) / max(known.sum(), 1)
        prior = _CONCENTRATIONS[:, None]
        held_out = (counts - 1 + prior * shares) / (group_counts[groups] - 1 + prior)
        concentration = float(_CONCENTRATIONS[(np.log(held_out) @ counts).argmax()])
        settled = group_counts[groups] >= _SETTLED
        alone = np.sum(settled & (level_counts[levels] == 1))
        newcomers = (alone + _HALF_A_ROW) / (counts[settled].sum() + 1)
        return cls(
            target, group, pairs, counts, group_counts, level_counts, concentration, newcomers
        )

    @classmethod
    def fit(cls, training: Training, target: Variable, group: Variable) -> Self:
        term = cls.count(training.batch, target, group)
        term = replace(term, judges_unseen=not training.changes_with_time(target))
        return replace(term, tail=fit_tail(term.statistic(training.batch), logarithmic=True))

    @property
    def grouped_by(self) -> list[Variable]:
        return [self.target, self.group]

    @property
    def context(self) -> list[int]:
        return self.group.columns

    @property
    def suspects(self) -> list[int]:
        return self.target.columns + self.group.columns * (self.group.kind == Kind.VALUE)

    @property
    def exceptions(self) -> float:
        """The share of the rows that lack their group's commonest level."""
        commonest = np.zeros_like(self.group_counts)
        np.maximum.at(commonest, self.pairs // len(self.level_counts), self.pair_counts)
        return float(1 - commonest.sum() / max(self.group_counts.sum(), 1))

    def shortfall(self, groups: Indices, levels: Indices, left_out: Flags | int) -> Floats:
        """Give the log of how many times rarer each level is in its group than in the table."""
        pairs = find(self.pairs, groups * len(self.level_counts) + levels)
        together = np.append(self.pair_counts, 0)[pairs]
        together, in_group, in_table = (
            np.maximum(counts - left_out, 0)
            for counts in (together, self.group_counts[groups], self.level_counts[levels])
        )
        shares = (in_table + _HALF_A_ROW) / (self.level_counts.sum() + 1)
        prior = np.minimum(self.concentration * shares, _HALF_A_ROW)
        found = np.log((in_group * shares + prior) / (together + prior))
        # Where new levels are common, one with few rows is expected in any group.
        most = np.log(_MANY_NEWCOMERS / self.newcomers) + 1.5 * np.log1p(in_table)
        return np.asarray(np.minimum(found, most))

    def statistic(self, batch: Batch) -> Floats:
        levels = batch.codes(self.target)
        found = self.shortfall(batch.codes(self.group), levels, batch.trained_on)
        judged = self.judges_unseen | (levels < len(self.level_counts) - 1)
        judged &= ~np.isnan(batch.values(self.target) + batch.values(self.group))
        return np.where(judged, found, np.nan)

    def surprise(self, batch: Batch) -> Floats:
        return surprise(self.statistic(batch), self.tail)

    def reason(self, row: Batch, words: RowWords, place: int) -> Reason:
        groups, levels = np.divmod(self.pairs, len(self.level_counts))
        own = groups == row.codes(self.group)[0]
        levels, counts = levels[own], self.pair_counts[own]
        counts = counts - (levels == row.codes(self.target)[0]) * row.trained_on[0]
        seen = row.levels(self.target)[levels[counts > 0]], counts[counts > 0]
        level, group = (float(row.values(each)[0]) for each in (self.target, self.group))
        usual = words.usual(self.target, place, *seen)
        if place in self.target.columns:
            shown = words.stated(self.target, place, level)
            return words.reason(place, usual, words.group(self.group, group), shown)
        return words.mismatch(place, self.target, level, usual)


def telling_pairs(
    training: Training, tried: list[tuple[Variable, Variable]], most: int
) -> list[Pair]:
    """Fit the pairs of a target and a group in which a level picked at random would stand out."""
    batch, power, both_ways = training.searched, {}, set(tried)
    for target, group in tried:
        # The finer column settles the coarser, and that direction tells the more.
        finer = training.distinct(target) > _FINER * training.distinct(group)
        if set(target.columns) & set(group.columns) or (finer and (group, target) in both_ways):
            continue
        pair = Pair.count(batch, target, group)
        groups, levels = (batch.codes(each)[:_TRIED_ROWS] for each in (group, target))
        if target.kind == Kind.SIGN and pair.exceptions > _FEW_EXCEPTIONS:
            continue
        own = pair.shortfall(groups, levels, 1)
        # Two rows are left out of a small table of counts, as they may be faults themselves.
        left_out = 2 if len(pair.pairs) < _FEW_PAIRS else 0
        shuffled = pair.shortfall(groups, np.roll(levels, 1), left_out)
        bar = max(_STANDS_OUT, np.quantile(own, 0.98) + 1)
        power[target, group] = np.mean(shuffled > bar)
    best = [each for each in power if power[each] > _LEAST_POWER]
    best.sort(key=lambda each: -power[each])
    if len(best) > most:
        training.notes.append(f"kept the {most} most telling of {len(best)} pairs of columns")
    return [Pair.fit(training, *each) for each in best[:most]]
