"""The base class of the detectors of context. A row scores by its most surprising term."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Scores, State, part_of, prefixed
from uoms.detectors.base.detector import FitContext, Params, Requirements, UnsuitableError
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training
from uoms.detectors.families.context.variables import Batch, Variable
from uoms.detectors.preprocessing.cells import CellColumn
from uoms.detectors.preprocessing.series import Series

FINDING = math.log1p(math.exp(1.5))
"""A row that scores above this is worth reading."""
NEAR_FINDING = FINDING / 2
"""Above this a term has seen something, though it may not be enough to flag the row."""
_BY_CHANCE = (5.0, 6.5)
"""The surprise that one term gives an ordinary row now and then, in a small and a large table."""


class ContextParams(Params):
    """A row is scored on its own, so the settings of a series are fixed."""

    smooth: ClassVar[int] = 1
    causal: ClassVar[bool] = True


P = TypeVar("P", bound=ContextParams)


class ContextDetector(SeriesDetector[Any], Generic[P]):
    """Reads a table's cells, and not its prepared rows. A family fills in `_find_terms`.

    The score is about 0 unless a term's surprise is beyond chance, and from there grows as the
    surprise does. So a family adds nothing to a blend but its findings.
    """

    params: P
    group = "context"
    role = "context"
    needs = Requirements("medium", max_rows=100_000, min_rows=10, holds_rows=True)
    learns_what_is_usual: ClassVar[bool] = True
    """If so, it too must leave out the rows that are held out to keep an alarm rate."""
    term_types: ClassVar[tuple[type[Term], ...]]
    """Stored models hold places in this list, so it may only grow."""

    @classmethod
    @abstractmethod
    def applies_to(cls, columns: Sequence[CellColumn]) -> bool:
        """Whether a table of these columns has anything for it to look at."""

    @abstractmethod
    def _find_terms(self, training: Training) -> Iterable[Term]: ...

    def fit(self, series: Series, fitting: FitContext) -> None:
        cells = series.cells if fitting.upload_cells is None else fitting.upload_cells
        if cells is None or fitting.columns is None:
            raise UnsuitableError("needs a table, with context on")
        columns, limit = fitting.columns.cells, self.needs.max_rows
        self.needs.require(len(cells), len(columns))
        if len(cells) > limit:
            fitting.note_reduction(f"a sample of {limit:,} rows")
        features = [place for place, column in enumerate(columns) if not column.optional]
        # By their row numbers, so that the order in which the rows come does not matter.
        order = np.argsort(cells[:, -1], kind="stable")
        batch = Batch(cells[fitting.rng().permutation(order)[:limit]], features=features)
        fitting.training_rows = len(batch)
        sides = {
            p: 1 if c.direction == "high" else -1 for p, c in enumerate(columns) if c.direction
        }
        training = Training(batch, cells, columns, sides, fitting.notes)
        terms = list(self._find_terms(training))
        recognises = self.learns_what_is_usual and terms
        state: State = {
            "types": np.array([self.term_types.index(type(term)) for term in terms], np.int64),
            "rows": np.array(len(batch)),
            "features": np.array(features, np.int64),
            "learned": np.unique(batch.prints) if recognises else np.empty(0, np.uint64),
        }
        for index, term in enumerate(terms):
            state |= prefixed(f"term{index}.", term.to_state())
            state |= {f"levels.{each.key}": batch.levels(each) for each in term.grouped_by}
        self._keep(state)

    @cached_property
    def terms(self) -> list[Term]:
        types = (self.term_types[index] for index in self.state["types"])
        return [kind.from_state(part_of(self.state, f"term{i}.")) for i, kind in enumerate(types)]

    @cached_property
    def _levels(self) -> dict[Variable, Floats]:
        grouped_by = {each for term in self.terms for each in term.grouped_by}
        return {each: self.state[f"levels.{each.key}"] for each in grouped_by}

    @cached_property
    def by_chance(self) -> float:
        """The surprise to expect of some ordinary row, which more rows and more terms raise."""
        one = float(np.clip(math.log(self.state["rows"]) - 1, *_BY_CHANCE))
        return one + math.log(max(len(self.terms), 1))

    @property
    def columns_read(self) -> set[int]:
        return {place for term in self.terms for place in term.columns}

    def batch(self, cells: Floats) -> Batch:
        return Batch(cells, self._levels, self.state["features"].tolist(), self.state["learned"])

    def surprises(self, cells: Floats) -> Floats:
        """Give each term's surprises, one term per row."""
        batch = self.batch(cells)
        return np.reshape(
            [term.surprise(batch) for term in self.terms], (len(self.terms), len(cells))
        )

    def _score(self, series: Series, ends: Indices) -> Scores:
        greatest = np.zeros(len(ends))
        if series.cells is not None:
            greatest = self.surprises(series.cells[ends]).max(axis=0, initial=0)
        return np.logaddexp(0, greatest - self.by_chance)
