"""The base classes of detectors, and the five rules that every detector keeps.

1. Higher means more anomalous, scores are finite, and plainly planted outliers are found.
2. A row's score depends on the model and that row, never on the rest of the batch.
3. The same seed gives the same scores.
4. Fitted state is arrays, and survives a save and load in a new process.
5. It states its cost and needs.

`fit` and `score` here do the checking, sampling and batching once; a family fills in `_fit`
and `_score`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, create_model

from uoms.detectors.arrays import (
    Flags,
    Floats,
    Indices,
    Rows,
    Scores,
    State,
    blocks,
    spread,
    squared_norms,
)
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.period import USUAL_CYCLE

Cost = Literal["low", "medium", "high"]
Device = Literal["auto", "cpu", "cuda"]
Role = Literal[
    "extreme values",
    "neighbours",
    "overall shape",
    "stacked scores",
    "surprise",
    "many scales",
    "volatility",
    "context",
]

OWN_THRESHOLD = "own_threshold"
"""The state's key for a threshold that the family's paper defines, on the scale of its scores."""

MAX_TRAINING_CELLS = 1 << 23
_LEAST_SAMPLE = 512
_BATCH_CELLS = 1 << 22
_BATCH_ROWS = 8192
# Only torch's own allocator raises OutOfMemoryError; the driver, cuBLAS and cuDNN do not.
_OUT_OF_GPU_MEMORY = re.compile("out of memory|_ALLOC_FAILED")


class UnsuitableError(Exception):
    """This candidate cannot work on this data. The message is the reason that users see."""


class RestoreError(UnsuitableError):
    """The packages that are installed cannot bring back what was learned."""


def require_finite(scores: Scores) -> Scores:
    if not np.isfinite(scores).all():
        raise UnsuitableError("gave scores that are not finite")
    return scores


@dataclass(frozen=True)
class Requirements:
    """A family's cost and needs."""

    cost: Cost
    max_rows: int
    """Larger training sets are sampled down to this."""
    max_columns: int | None = None
    """Wider tables are randomly projected down to this."""
    min_rows: int = 4
    min_columns: int = 1
    neural: bool = False
    holds_rows: bool = False
    """Whether training rows can be read back from the fitted state."""
    memorises: bool = False
    """Whether it could learn an extreme training row by heart, and so is trained without those."""
    series_only: bool = False
    labels: bool = False
    """Whether it learns from `training_labels`, and so is not unsupervised."""

    def sample_rows(self, columns: int) -> int:
        return min(self.max_rows, max(_LEAST_SAMPLE, MAX_TRAINING_CELLS // columns))

    def require(self, rows: int, columns: int) -> None:
        if rows < self.min_rows:
            raise UnsuitableError(f"needs at least {self.min_rows} training rows")
        if columns < self.min_columns:
            raise UnsuitableError(f"needs at least {self.min_columns} columns")


class Params(BaseModel):
    """The base class of a family's settings."""

    # Deferred, since many only serve as bases and every process imports them all.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    omitted_at_default: ClassVar[frozenset[str]] = frozenset()
    """Settings that a candidate's `params` list only where they are changed."""


P = TypeVar("P", bound=Params)


def with_defaults(**defaults: Any) -> Callable[[type[P]], type[P]]:
    """Give inherited settings other defaults. They keep their types, limits and descriptions."""

    def decorate(base: type[P]) -> type[P]:
        fields: dict[str, Any] = {"__module__": base.__module__, "__doc__": base.__doc__}
        for name, default in defaults.items():
            old = base.model_fields[name]
            fields[name] = old.rebuild_annotation(), Field(default, description=old.description)
        return create_model(base.__name__, __base__=base, **fields)

    return decorate


class NetworkWeights(NamedTuple):
    state: State
    notes: list[str]


TrainingHook = Callable[[Any], NetworkWeights]
"""Trains a `TrainingJob`, whose module cannot be imported here because it loads torch."""


class LabelledRows(NamedTuple):
    """Rows that were not trained on, some of them with a label."""

    series: Series
    positions: Indices
    """The sorted positions of the rows that have a label."""
    anomalous: Flags
    sample_of: int = 0
    """How many rows have a label, if these are only some of them."""


@dataclass
class FitContext:
    """What one fit is given beside the rows, and what it reports back."""

    seed: int = 0
    device: Device = "cpu"
    searches: SearchCache = field(default_factory=SearchCache)
    order_seed: int = 0
    """The seed that shuffles a series' windows."""
    known_good: bool = False
    """Whether every training row is known to be normal, so that none may be left out."""
    period: int | None = None
    cycle: int = USUAL_CYCLE
    """The length in rows that a series' windows are sized from."""
    columns: Columns | None = None
    times: Indices | None = None
    """Where each of the shuffled rows lay in its series."""
    extremes: Flags | None = None
    """Rows of a series that no training window should hold."""
    labelled: LabelledRows | None = None
    """The rows of `training_labels`, given only to a family that needs labels."""
    upload: Series | None = None
    """All the uploaded rows, the training ones first, for a family that `reads_upload`."""
    upload_cells: Floats | None = None
    """For a table, their cells."""
    training_hook: TrainingHook | None = None
    """Takes over the training of a network, so that an ensemble's can train as one."""
    step: TimeStep | None = None
    """What a series' ticks count, and from when."""
    notes: list[str] = field(default_factory=list)
    ran_on: str = "cpu"
    training_rows: int = 0
    reduced: bool = False

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def require_period(self) -> int:
        if self.period is None:
            raise UnsuitableError("needs a period, and the series shows none; set period")
        return self.period

    def note_reduction(self, to: str) -> None:
        self.reduced = True
        self.notes.append(f"trained on {to}")

    def clamp(self, setting: str, value: int, limit: int) -> int:
        """Lower a setting to what the data allows, and say so."""
        if value > limit:
            self.notes.append(f"{setting} lowered from {value} to {limit} to fit the data")
        return min(value, limit)

    def with_cpu_fallback(self, fit: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """Run `fit`, and if it fails on the GPU, run it again on the CPU.

        CUDA's errors share no class and no wording. One that is not the GPU's will come again.
        """
        notes = len(self.notes)
        try:
            return fit()
        except Exception as error:
            if self.ran_on != "cuda" or isinstance(error, UnsuitableError):
                raise
            first_line = str(error).strip().partition("\n")[0] or type(error).__name__
        # Only now, with the traceback gone, are the failed attempt's tensors free.
        import torch

        # After some errors, every later call to CUDA in the process fails too.
        with suppress(RuntimeError):
            torch.cuda.empty_cache()
        trouble = f"failed on the GPU ({first_line:.200})"
        if _OUT_OF_GPU_MEMORY.search(first_line):
            trouble = "ran out of GPU memory"
        self.notes[notes:] = [f"{trouble}, and trained on the CPU"]
        self.device = "cpu"
        return fit()


def extreme_rows(rows: Rows) -> Flags:
    """Rows whose distance from the median is past Tukey's outer fence, and in the top 5%."""
    # Medians are several times quicker along contiguous memory.
    medians = np.median(rows.T.copy(), axis=1, overwrite_input=True)
    distances = np.sqrt(squared_norms((rows - medians) / spread(rows)))
    low, high, top = np.quantile(distances, [0.25, 0.75, 0.95])
    return distances > max(float(high + 3 * (high - low)), float(top))


class BaseDetector(ABC, Generic[P]):
    """A family with fixed settings and, once fitted or loaded, its state."""

    family: ClassVar[str]
    params_type: ClassVar[type[Params]] = Params
    """The class of its settings, which is taken from its base: `class KDE(Detector[KDEParams])`."""
    needs: ClassVar[Requirements]
    role: ClassVar[Role] = "overall shape"
    """The kind of anomaly that it finds best. A blend takes its members from different roles."""
    group: ClassVar[str | None] = None
    """Where `uoms detectors` lists it; by default, under the name of its module's folder."""
    library: ClassVar[str | None] = None
    """The slow module that fitting imports, if any."""
    search_group: ClassVar[str | None] = None
    """Candidates with the same value run in one unit, and reuse its neighbour searches."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for base in vars(cls).get("__orig_bases__", ()):
            if isinstance(settings := next(iter(get_args(base)), None), type):
                cls.params_type = settings

    def __init__(self, params: P, state: State | None = None) -> None:
        self.params = params
        self.state = state or {}

    @classmethod
    def libraries(cls, params: P) -> list[str]:
        """Name the slow modules that fitting imports with these settings."""
        return [cls.library] if cls.library else []

    @classmethod
    def distributions(cls, params: P) -> list[str]:
        """Name the packages that scoring needs, beyond those that every install of uoms has."""
        return []

    @property
    def state(self) -> State:
        return self._state

    @state.setter
    def state(self, state: State) -> None:
        """A family's cached properties are worked out from its state, and so go with it."""
        self._state = state
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)

    @cached_property
    def reference(self) -> ReferencePoints:
        """The reference points in the state, for the families that store some."""
        return ReferencePoints.from_state(self.state)

    @property
    def search_depth(self) -> int:
        """How many neighbours this candidate will ask for."""
        return 0

    @property
    def drops_extremes(self) -> bool:
        return self.needs.memorises

    def _projection(self, width: int, fitting: FitContext) -> State:
        if (limit := self.needs.max_columns) is None or width <= limit:
            return {}
        fitting.note_reduction(f"a random projection to {limit} columns")
        return {"projection": fitting.rng().normal(size=(width, limit)) / np.sqrt(width)}

    def _project(self, rows: Rows) -> Rows:
        return rows @ self.state["projection"] if "projection" in self.state else rows

    def _keep(self, learned: dict[str, Any]) -> None:
        self.state = {name: np.array(value, order="C") for name, value in learned.items()}


class Detector(BaseDetector[P]):
    """Scores each row on its own."""

    def fit(self, rows: Rows, fitting: FitContext) -> None:
        """Learn from `rows`, which must be shuffled: a sample is their first `max_rows`."""
        count, width = rows.shape
        needs = self.needs
        needs.require(count, width)
        if count > (limit := needs.sample_rows(width)):
            fitting.note_reduction(f"a sample of {limit:,} rows")
        sample = np.array(rows[:limit], dtype=np.float64, order="C")
        times = None if fitting.times is None else fitting.times[:limit]
        if self.drops_extremes and not fitting.known_good and (far := extreme_rows(sample)).any():
            fitting.notes.append(f"trained without the {far.sum():,} most extreme rows")
            sample, times = sample[~far], None if times is None else times[~far]
        fitting.training_rows, fitting.times = len(sample), times
        self.state = self._projection(width, fitting)
        sample = self._project(sample)
        self._keep(self.state | fitting.with_cpu_fallback(lambda: self._fit(sample, fitting)))

    def score(self, rows: Rows, searches: SearchCache | None = None) -> Scores:
        scores = np.empty(len(rows))
        cells_per_row = max(rows.shape[1], _BATCH_CELLS // _BATCH_ROWS)
        for batch in blocks(len(rows), cells_per_row, _BATCH_CELLS):
            part = self._project(np.ascontiguousarray(rows[batch], dtype=np.float64))
            scores[batch] = self._score(part, searches or SearchCache())
        return scores

    @abstractmethod
    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        """Return the state: arrays, or numbers that become arrays."""

    @abstractmethod
    def _score(self, rows: Rows, searches: SearchCache) -> Scores: ...
