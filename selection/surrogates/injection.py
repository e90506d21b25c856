"""Injected anomalies: good detectors find planted faults."""

from typing import Literal, get_args

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Indices, Rows, State, spread
from uoms.selection.flags import f1_against
from uoms.selection.surrogates.base import AlteredRows, JudgedRows, Surrogate, SurrogateInputs

Injection = Literal["spike", "scale", "growing", "mix"]

SKEWED = 0.5
CORRELATED = 0.8
UP_FACTORS = (1.5, 3.0)
DOWN_FACTORS = (0.3, 0.5)
RAMP = 0.5
LIMITS = (-0.1, 1.1)
SERIES_RUNS = 3
MAX_RUN = 96


class AnomalyInjection(Surrogate):
    name = "injection"
    description = "How well it finds anomalies that were planted"
    variants = get_args(Injection)
    state_file = "planted"

    @classmethod
    def prepare(cls, judged: JudgedRows) -> State:
        injector = Injector(judged.rows, judged.numeric, series=judged.series)
        state: State = {}
        for index, kind in enumerate(get_args(Injection)):
            copy = injector.plant(kind, judged.share, np.random.default_rng([judged.seed, index]))
            state |= {f"{kind}.positions": copy.positions, f"{kind}.rows": copy.rows}
        return state

    def copies(self) -> dict[str, AlteredRows]:
        return {
            kind: AlteredRows(self.state[f"{kind}.positions"], self.state[f"{kind}.rows"])
            for kind in self.variants
        }

    def measure(self, inputs: SurrogateInputs, variant: str) -> Floats:
        """Give each candidate's F1 at finding the planted rows in the copy."""
        rows = np.arange(inputs.arrays[variant].shape[1])[inputs.resample]
        return f1_against(inputs.flags(variant), np.isin(rows, self.state[f"{variant}.positions"]))


class Injector:
    """Plants faults in the first `numeric` columns; in all columns if there is no such one."""

    def __init__(self, rows: Rows, numeric: int, *, series: bool = False) -> None:
        self._rows, self._series = rows, series
        columns = rows[:, : numeric or None]
        self._standard = (columns - columns.mean(axis=0)) / spread(columns)
        squares = self._standard * self._standard
        self._skew = (squares * self._standard).mean(axis=0)
        kurtosis = (squares * squares).mean(axis=0) + TINY
        self._chances = kurtosis / kurtosis.sum()

    def plant(self, kind: Injection, share: float, rng: np.random.Generator) -> AlteredRows:
        count = max(1, round(share * len(self._rows)))
        faults = self._faults(kind, count)
        starts = _place([length for _, length in faults], len(self._rows), rng)
        positions, altered = [], []
        for (fault, length), start in zip(faults, starts, strict=True):
            positions.append(np.arange(start, start + length))
            altered.append(self._alter(np.array(self._rows[start : start + length]), fault, rng))
        return AlteredRows(np.concatenate(positions), np.vstack(altered))

    def _faults(self, kind: Injection, count: int) -> list[tuple[Injection, int]]:
        """List kinds and lengths that cover `count` rows. Runs are about the root of that long.

        In a series, where a fault lasts, they are longer.
        """
        kinds: list[Injection] = ["spike", "scale", "growing"] if kind == "mix" else [kind]
        faults = []
        for index, each in enumerate(kinds):
            rows = len(range(index, count, len(kinds)))
            lasting = min(-(-rows // SERIES_RUNS), MAX_RUN) if self._series else 0
            length = 1 if each == "spike" else max(2, round(rows**0.5), lasting)
            faults += [(each, min(length, rows - done)) for done in range(0, rows, length)]
        return faults

    def _alter(self, run: Rows, kind: Injection, rng: np.random.Generator) -> Rows:
        column = rng.choice(len(self._chances), p=self._chances)
        skew = self._skew[column]
        upward = skew > 0 if abs(skew) > SKEWED else rng.random() < 0.5
        correlation = self._standard[:, column] @ self._standard / len(self._standard)
        correlation[column] = 1.0
        moved = np.flatnonzero(np.abs(correlation) > CORRELATED)
        up = (correlation[moved] > 0) == upward
        if kind == "growing":
            ramp = np.linspace(0, RAMP, len(run) + 1)[1:, None]
            changed = run[:, moved] + np.where(up, ramp, -ramp)
        else:
            factors = np.where(up, rng.uniform(*UP_FACTORS), rng.uniform(*DOWN_FACTORS))
            changed = run[:, moved] * factors
        run[:, moved] = np.clip(changed, *LIMITS)
        return run


def _place(lengths: list[int], total: int, rng: np.random.Generator) -> Indices:
    """Draw starts for runs that never overlap, by shuffling them in among the untouched rows."""
    slots = rng.choice(total - sum(lengths) + len(lengths), len(lengths), replace=False)
    order = np.argsort(slots)
    extra = np.array(lengths)[order] - 1
    starts = np.empty(len(lengths), dtype=np.intp)
    starts[order] = slots[order] + extra.cumsum() - extra
    return starts
