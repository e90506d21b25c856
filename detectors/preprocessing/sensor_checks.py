"""Broken sensors: stuck, pinned at a limit, or gone missing, for far longer than is usual."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from uoms.detectors.arrays import Flags, Floats, Indices

FaultKind = Literal["stuck", "pinned", "missing"]

_SHORTEST, _LONGEST = 12, 600
_TIMES_USUAL = 3
_CHANCE = 1e-18
"""A run must be this unlikely if readings repeat by chance, as often as they did in training. It
is so low since a coarse sensor repeats far more often while its machine is calm."""
_RESTS, _RESTS_AT_ZERO = 0.5, 0.05
_BRIDGED = 2


class Fault(NamedTuple):
    """`first` and `last` count the lines in time order, and both belong to it."""

    sensor: str
    kind: FaultKind
    first: int
    last: int


class Runs(NamedTuple):
    firsts: Indices
    lengths: Indices
    values: Floats

    @classmethod
    def of(cls, values: Floats, starts: Flags) -> Self:
        """Find the runs of one value, other than NaN. None reaches over a start."""
        firsts = np.flatnonzero(starts | (np.diff(values, prepend=np.nan) != 0))
        lengths, known = np.diff(firsts, append=len(values)), ~np.isnan(values[firsts])
        return cls(firsts[known], lengths[known], values[firsts[known]])

    def limit(self, training: int, least: int, *, trusted: bool) -> int | None:
        """Give the length from which a run is a fault, or None if none can be told from the usual.

        The longest run in training may be a fault itself, unless the rows are `trusted` or its
        like comes again later.
        """
        early = np.flatnonzero(self.firsts < training)
        lengths = np.minimum(self.lengths[early], training - self.firsts[early])
        usual = np.sort(np.append(lengths, [0, 0]))[-2:]
        if len(early):
            longest = early[lengths.argmax()]
            like = (self.values == self.values[longest]) & (2 * self.lengths >= usual[1])
            trusted = trusted or like.sum() > 1
        limit = max(least, _TIMES_USUAL * int(usual[int(trusted)]))
        return limit if limit <= _LONGEST else None


class SensorCheck(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    sensor: str
    still: int | None
    """So many equal readings in a row are a fault."""
    silent: int | None
    """And so many missing ones."""
    rests: tuple[float, ...]
    """Values at which it may stay for any time, such as a count of no errors."""
    low: float
    high: float
    """A sensor that stays at or beyond the range of its training rows is pinned."""

    @classmethod
    def learn(
        cls,
        sensor: str,
        values: Floats,
        silent: Flags,
        starts: Flags,
        training: int,
        max_gap: int,
        *,
        trusted: bool,
    ) -> Self | None:
        """`silent` marks where its silence counts. The first `training` values are trained on."""
        known = values[:training][~np.isnan(values[:training])]
        if len(known) < 2:
            return None
        distinct, counts = np.unique(known, return_counts=True)
        resting = counts >= np.where(distinct == 0, _RESTS_AT_ZERO, _RESTS) * len(known)
        runs = _still_runs(values, starts, distinct[resting])
        early = np.minimum(runs.lengths, training - runs.firsts)[runs.firsts < training]
        # Long runs say nothing of chance, and the longest may be a fault.
        counted = np.minimum(early, _SHORTEST).sum()
        repeats = max(1 - len(early) / (counted + 1), float(np.mean(np.diff(known) == 0)))
        by_chance = math.log(_CHANCE) / math.log(repeats) if repeats < 1 else _LONGEST + 1
        gaps = _silent_runs(silent)
        # A sensor that came late was not broken before.
        late = bool(len(gaps.firsts)) and gaps.firsts[0] == 0
        return cls(
            sensor=sensor,
            still=runs.limit(training, max(_SHORTEST, math.ceil(by_chance)), trusted=trusted),
            silent=gaps.limit(training, max(_SHORTEST, max_gap + 1), trusted=trusted or late),
            rests=tuple(distinct[resting].tolist()),
            low=distinct[0],
            high=distinct[-1],
        )

    @property
    def reach(self) -> int:
        """The rows on either side that can decide whether a row is in a fault."""
        return max((self.still or 0) + _BRIDGED, self.silent or 0)

    def find(
        self, values: Floats, silent: Flags, starts: Flags, *, causal: bool
    ) -> Iterator[Fault]:
        """If `causal`, a fault begins only once it has lasted long enough to be one."""
        # Most sensors move too often to be searched for runs, which takes several times as long.
        moves = np.flatnonzero(np.abs(values[1:] - values[:-1]) > 0)
        edges = np.concatenate([[-1], moves, [len(values) - 1]])
        if (edges[1:] - edges[:-1]).max() < min(self.still or np.inf, self.silent or np.inf):
            return
        both = (
            (self.still, _still_runs(values, starts, self.rests)),
            (self.silent, _silent_runs(silent)),
        )
        for which, (limit, runs) in enumerate(both):
            for run in np.flatnonzero(runs.lengths >= (limit or np.inf)):
                first, length, value = (each[run].item() for each in runs)
                kind: FaultKind = "stuck" if self.low < value < self.high else "pinned"
                begins = first + (int(limit or 1) - 1) * causal
                yield Fault(self.sensor, "missing" if which else kind, begins, first + length - 1)


def _still_runs(values: Floats, starts: Flags, rests: Floats | tuple[float, ...]) -> Runs:
    held = pd.Series(values).ffill(limit=_BRIDGED).to_numpy() if np.isnan(values).any() else values
    return Runs.of(np.where(np.isin(held, rests), np.nan, held), starts)


def _silent_runs(silent: Flags) -> Runs:
    return Runs.of(np.where(silent, 1.0, np.nan), np.zeros(len(silent), np.bool_))
