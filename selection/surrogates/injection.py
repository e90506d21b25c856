"""Injected anomalies: good detectors find planted faults."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Indices, Rows, State, part_of, spread
from uoms.selection.flags import f1_against
from uoms.selection.surrogates.base import AlteredRows, JudgedRows, Surrogate, SurrogateInputs
from uoms.selection.surrogates.context_faults import plant_in_context, with_cells

Injection = Literal["spike", "scale", "growing", "mix"]

CONTEXT = "context"
"""The copy with faults of context, which only a table with detectors of context has."""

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
        copies, table = dict[str, AlteredRows](), judged.cells
        for index, kind in enumerate(get_args(Injection)):
            copy = injector.plant(kind, judged.share, np.random.default_rng([judged.seed, index]))
            copies[kind] = with_cells(copy, table.judged, table.preprocessing) if table else copy
        if table:
            copies[CONTEXT] = plant_in_context(
                *table, np.random.default_rng([judged.seed, len(copies)])
            )
        parts = ((kind, copy._asdict().items()) for kind, copy in copies.items())
        return {
            f"{kind}.{name}": v for kind, fields in parts for name, v in fields if v is not None
        }

    @property
    def reported(self) -> tuple[str, ...]:
        return self.variants + (CONTEXT,) * (f"{CONTEXT}.rows" in self.state)

    def copies(self) -> dict[str, AlteredRows]:
        return {kind: AlteredRows(**part_of(self.state, f"{kind}.")) for kind in self.reported}

    def measure(self, inputs: SurrogateInputs, variant: str) -> Floats:
        """Give each candidate's F1 at finding the planted rows in the copy.

        Where faults of context were planted, they are half of the mix.
        """
        if variant == "mix" and CONTEXT in self.reported:
            return (self._f1(inputs, variant) + self._f1(inputs, CONTEXT)) / 2
        return self._f1(inputs, variant)

    def _f1(self, inputs: SurrogateInputs, kind: str) -> Floats:
        planted, count = self.state[f"{kind}.positions"], inputs.arrays[kind].shape[1]
        if kind == CONTEXT:
            inputs = replace(inputs, share=len(planted) / count)
        return f1_against(inputs.flags(kind), np.isin(np.arange(count)[inputs.resample], planted))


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
