"""The interface of a surrogate. Every process imports the surrogates, so they import SciPy late."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Rows, Scores, State
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.selection.flags import flag_top


class TableCells(NamedTuple):
    """A table's rows with their cells, where a detector of context is among the candidates."""

    judged: Series
    training: Series
    preprocessing: Preprocessing


class JudgedRows(NamedTuple):
    rows: Rows
    numeric: int
    """How many of the leading columns are numbers, and not categories."""
    series: bool
    share: float
    seed: int
    cells: TableCells | None = None


class AlteredRows(NamedTuple):
    """A copy of the judged rows, as the rows that differ and their positions."""

    positions: Indices
    rows: Rows
    cells: Floats | None = None


@dataclass(frozen=True)
class SurrogateInputs:
    """What the candidates gave for the judged rows. Each matrix has one candidate per row."""

    arrays: Mapping[str, Floats]
    share: float
    rng: np.random.Generator
    resample: Indices | slice
    flag_cache: dict[str, Flags] = field(default_factory=dict)

    def scores(self, copy: str = "judged") -> Floats:
        return self.arrays[copy][:, self.resample]

    def flags(self, copy: str = "judged") -> Flags:
        """Mark each candidate's top `share`. A resample keeps the flags that all rows gave."""
        if copy not in self.flag_cache:
            self.flag_cache[copy] = flag_top(self.arrays[copy], self.share)
        return self.flag_cache[copy][:, self.resample]


class Surrogate(ABC):
    """A measure of a candidate that needs no labels; higher is better. Only `measure` is needed."""

    name: ClassVar[str]
    description: ClassVar[str]
    variants: ClassVar[tuple[str, ...]] = ()
    """Each is reported as a metric. The option called `name` says which one is aggregated."""
    table_weight: ClassVar[float] = 1
    series_weight: ClassVar[float] = 1
    """Its weights under `method=auto`, unless the user gives some."""
    state_file: ClassVar[str | None] = None
    """Names the file of `state`. A surrogate that prepares or precomputes anything needs one."""

    def __init__(self, state: State) -> None:
        self.state = state

    @classmethod
    def prepare(cls, judged: JudgedRows) -> State:
        """Compute `state`, once for a selection, before any candidate is fitted."""
        return {}

    @property
    def reported(self) -> tuple[str, ...]:
        """The metrics that it gives for this selection."""
        return self.variants or (self.name,)

    def copies(self) -> dict[str, AlteredRows]:
        """Name the altered copies of the judged rows that every candidate is to score too."""
        return {}

    def precompute(self, scores: Scores, share: float) -> State:
        """Add to one candidate's stored arrays. Unlike `measure`, this runs on every worker."""
        return {}

    @abstractmethod
    def measure(self, inputs: SurrogateInputs, variant: str) -> Floats:
        """Give one value per candidate. It is called again for each resample of the rows."""
