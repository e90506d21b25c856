"""A term is one thing that the training rows keep to, such as a vendor's usual amounts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from uoms.detectors.arrays import Floats, State
from uoms.detectors.base.reason import Reason
from uoms.detectors.families.context.variables import Batch, Variable
from uoms.detectors.families.context.wording import RowWords


def unfitted() -> Floats:
    """Stand in for a field that a later step of a term's fit fills."""
    return np.empty(0)


@dataclass(frozen=True)
class Term(ABC):
    """Its fields are arrays, numbers, a variable or a list of those, and make its state."""

    target: Variable
    """What it judges."""

    @property
    def grouped_by(self) -> list[Variable]:
        """The variables whose levels it looks up."""
        return []

    @property
    def context(self) -> list[int]:
        """The other columns that it reads."""
        return []

    @property
    def suspects(self) -> list[int]:
        """The columns that it can give a reason for."""
        return self.target.columns

    @property
    def precedence(self) -> float:
        """Where terms are equally surprised, the one with more of this gives the first reason."""
        return 0.0

    @property
    def columns(self) -> list[int]:
        return [*self.target.columns, *self.context]

    @abstractmethod
    def surprise(self, batch: Batch) -> Floats:
        """Give minus the log of the chance of each row's like, or 0 if it cannot be judged."""

    @abstractmethod
    def reason(self, row: Batch, words: RowWords, place: int) -> Reason:
        """Explain the one row in the batch by one of the `suspects`."""

    def to_state(self) -> State:
        return {each.name: np.asarray(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{each.name: _as_field(state[each.name], each.type) for each in fields(cls)})


def _as_field(array: Any, kind: object) -> Any:
    if kind is Variable:
        return Variable(*array.tolist())
    if kind == list[Variable]:
        return [Variable(*each) for each in array.tolist()]
    return array.item() if kind in (int, float, bool) else array
