"""Families from other packages, found through the entry point group `uoms.families`."""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import Any, ClassVar, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import create_model

from uoms.core.errors import InputError
from uoms.detectors.arrays import Rows, Scores, State, part_of
from uoms.detectors.base.detector import (
    Cost,
    Detector,
    FitContext,
    Params,
    Requirements,
    UnsuitableError,
)
from uoms.detectors.neighbours.search import SearchCache

GROUP = "uoms.families"

_NAME = re.compile(r"[a-z0-9_]+(\.[a-z0-9_]+)+|pyod(\.[A-Za-z0-9_]+)+")
"""No family of ours has a dot but PyOD's, which give way. So no release takes a plug-in's name."""
_TAKEN_SETTINGS = {"scale", "trim", "window", "smooth", "causal", "pipeline"}
_OWN = "own."
_TRIAL_ROWS = 16


class Family(ABC):
    """A detector of your own. The arguments of `__init__`, each with a default, are its settings.

    Rows are float64, with nothing missing, and scaled to about [0, 1].
    """

    cost: ClassVar[Cost] = "medium"
    """The cost of scoring. On large data a blend takes only members whose cost is low."""
    max_rows: ClassVar[int] = 5000
    """The most rows that it is trained on; larger data is sampled."""
    holds_rows: ClassVar[bool] = True
    """Whether training rows can be read back from its arrays."""

    @abstractmethod
    def fit(self, rows: NDArray[np.float64], seed: int) -> object:
        """Learn from the rows. The same seed must give the same result."""

    @abstractmethod
    def score(self, rows: NDArray[np.float64]) -> ArrayLike:
        """Return a finite number for each row, higher for an anomaly, whatever the other rows."""

    @abstractmethod
    def to_arrays(self) -> Mapping[str, ArrayLike]:
        """Return all that was learned, as numbers. Model files store them, so keep the names."""

    @abstractmethod
    def from_arrays(self, arrays: Mapping[str, NDArray[Any]]) -> object:
        """Restore the state from what `to_arrays` gave, in place of `fit`."""


class PluginAdapter(Detector[Params]):
    """Adapts a plug-in. It scores from the arrays, so a model file scores as its selection did."""

    plugin: ClassVar[type[Family]]
    tolerance: ClassVar[float] = 1e-5
    """How far scores that should be equal may differ, as a share of the largest."""

    @classmethod
    def distributions(cls, params: Params) -> list[str]:
        package = installed()[cls.family].dist
        return [package.name] if package else []

    def _new(self) -> Family:
        return self.plugin(**self.params.model_dump())

    def _trial_rows(self, rows: Rows) -> Rows:
        return rows[:_TRIAL_ROWS]

    def _restore(self, state: State) -> Family:
        own = {name: array.copy() for name, array in part_of(state, _OWN).items()}
        (restored := self._new()).from_arrays(own)
        return restored

    @cached_property
    def _fitted(self) -> Family:
        return self._restore(self.state)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        (fitted := self._new()).fit(rows.copy(), fitting.seed)
        state = {f"{_OWN}{name}": np.asarray(each) for name, each in fitted.to_arrays().items()}
        if any(array.dtype.kind not in "biuf" for array in state.values()):
            raise UnsuitableError("gave something other than numbers from to_arrays")
        trial, restored = self._trial_rows(rows), self._restore(state)
        scores = _scores_of(restored, trial)
        if not alike(scores, _scores_of(fitted, trial), self.tolerance):
            raise UnsuitableError("scores differently after to_arrays and from_arrays")
        alone = np.concatenate([_scores_of(restored, row[None]) for row in trial])
        if not alike(scores, alone, self.tolerance):
            raise UnsuitableError("scores a row alone differently than among others")
        return state

    def _score(self, rows: Rows, searches: SearchCache) -> Scores:
        return _scores_of(self._fitted, rows)


def _scores_of(plugin: Family, rows: Rows) -> Scores:
    scores = np.asarray(plugin.score(rows.copy()), dtype=np.float64).ravel()
    if len(scores) != len(rows):
        raise UnsuitableError(f"gave {len(scores):,} scores for {len(rows):,} rows")
    return scores


def alike(first: Scores, second: Scores, tolerance: float) -> bool:
    slack = tolerance * np.abs(first).max()
    return bool(np.allclose(first, second, rtol=0, atol=slack, equal_nan=True))


@cache
def installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=GROUP)}


@cache
def load_plugin(name: str) -> type[Detector[Any]]:
    if name not in installed():
        raise InputError(
            f'There is no family "{name:.80}". With a dot, it names a plug-in that is not '
            "installed here. Install its package wherever models are trained or scored."
        )
    try:
        return _adapt(name, installed()[name].load())
    except Exception as error:
        raise InputError(f'The plug-in "{name}" cannot be used: {error}.') from error


def _adapt(name: str, plugin: Any) -> type[Detector[Any]]:
    if not _NAME.fullmatch(name):
        raise ValueError("its name must be in lower case and have a dot, as in acme.manhattan")
    if not (isinstance(plugin, type) and issubclass(plugin, Family)) or inspect.isabstract(plugin):
        raise TypeError("it must be a uoms.Family with fit, score, to_arrays and from_arrays")
    hints, settings = get_type_hints(plugin.__init__, include_extras=True), dict[str, Any]()
    for setting, parameter in inspect.signature(plugin).parameters.items():
        if parameter.default is parameter.empty:
            raise TypeError(f'its setting "{setting}" has no default')
        if setting in _TAKEN_SETTINGS:
            raise TypeError(f'"{setting}" is a setting that uoms gives every family')
        settings[setting] = hints.get(setting, Any), parameter.default
    body = {
        "__doc__": plugin.__doc__,
        "family": name,
        "plugin": plugin,
        "params_type": create_model("PluginParams", __base__=Params, **settings),
        "needs": Requirements(plugin.cost, plugin.max_rows, holds_rows=plugin.holds_rows),
    }
    return type(plugin.__name__, (PluginAdapter,), body)
