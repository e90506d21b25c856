"""Makes and fits PyOD's objects, so that the same seed gives the same one in any process."""

import importlib
import inspect
import io
import os
import random
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import cache
from importlib.util import find_spec
from operator import attrgetter
from typing import Any

import numpy as np

from uoms.detectors.arrays import Rows, State
from uoms.detectors.base.detector import RestoreError
from uoms.detectors.catalogue.pyod.classes import ACCEPTED

FITTING = threading.RLock()
"""Many of PyOD's classes draw from the process's global generators, so one is fitted at a time."""

_HASH_SEED = "PYTHONHASHSEED"


def module_of(name: str) -> str:
    return f"pyod.models.{ACCEPTED[name].path.partition('.')[0]}"


def packages_of(name: str) -> list[str]:
    """Name the distributions that a family needs. Each has a module of the same name."""
    return ["pyod", *ACCEPTED[name].packages]


@cache
def find_class(name: str) -> Any:
    """Import an accepted class, and mend it."""
    if missing := [each for each in packages_of(name) if find_spec(each) is None]:
        raise RestoreError(f"needs {' and '.join(missing)}, which pip can install")
    entry = ACCEPTED[name]
    found = getattr(importlib.import_module(module_of(name)), entry.path.rpartition(".")[2])
    return entry.mend(found) if entry.mend else found


def train(name: str, settings: Mapping[str, Any], rows: Rows, seed: int) -> Any:
    """Fit a new object of the class, quietly, on one thread of the CPU."""
    find_class(name)
    uses_torch = "torch" in ACCEPTED[name].packages
    if settings.get("random_state") is not None:
        seed = settings["random_state"]
    with FITTING, _isolated(seed, uses_torch=uses_torch):
        detector = _build(name, settings, rows.shape[1], seed)
        if uses_torch:
            _move_to_cpu(detector)
        detector.fit(rows.copy())
    return detector


def _build(name: str, settings: Mapping[str, Any], width: int, seed: int) -> Any:
    found, given = find_class(name), dict(settings)
    takes = inspect.signature(found).parameters

    def nested(spec: Mapping[str, Any], place: int = 0) -> Any:
        return _build(spec["family"], spec["params"], width, (seed + place) % 2**32)

    if inner := given.get(setting := ACCEPTED[name].nested or ""):
        many = isinstance(inner, list)
        given[setting] = (
            [nested(each, i) for i, each in enumerate(inner)] if many else nested(inner)
        )
    if weights := given.get("metric_params"):
        given["metric_params"] = {k: np.array(v) if np.ndim(v) else v for k, v in weights.items()}
    if "random_state" in takes and given.get("random_state", takes["random_state"].default) is None:
        given["random_state"] = seed
    return found(
        **given, **{k: v for k, v in (("n_features", width), ("verbose", 0)) if k in takes}
    )


def _move_to_cpu(detector: Any) -> None:
    """Some classes take a GPU unasked, and a model must load where there is none."""
    detector.device = sys.modules["torch"].device("cpu")
    for network in _networks(detector).values():
        network.cpu()


@contextmanager
def _isolated(seed: int, *, uses_torch: bool) -> Iterator[None]:
    """Seed the global generators, and afterwards leave the user's process as it was."""
    from threadpoolctl import threadpool_limits

    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        undo.callback(_set_hash_seed, os.environ.get(_HASH_SEED))
        undo.enter_context(redirect_stdout(io.StringIO()))
        undo.enter_context(warnings.catch_warnings(action="ignore"))
        # As in a selection's children, so that sums are made in the same order.
        undo.enter_context(threadpool_limits(1))
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if uses_torch:
            undo.enter_context(sys.modules["torch"].random.fork_rng(devices=[]))
            undo.enter_context(sys.modules["torch"].enable_grad())
            sys.modules["torch"].default_generator.manual_seed(seed)
        yield


def _set_hash_seed(value: str | None) -> None:
    """PyOD's networks set this variable, which later child processes would inherit."""
    os.environ.pop(_HASH_SEED, None)
    os.environ.update({} if value is None else {_HASH_SEED: value})


def _networks(detector: Any) -> dict[str, Any]:
    module = sys.modules["torch"].nn.Module
    return {name: value for name, value in vars(detector).items() if isinstance(value, module)}


def weights_of(name: str, detector: Any) -> State:
    """Find what a model file stores beside the rows. The arrays are the detector's own."""
    entry = ACCEPTED[name]
    if not entry.epochs:
        return {path: attrgetter(path)(detector) for path in entry.stored}
    tensor = sys.modules["torch"].Tensor
    found = {key: value for key, value in vars(detector).items() if isinstance(value, tensor)}
    for key, network in _networks(detector).items():
        found |= network.state_dict(prefix=f"{key}.")
    return {key: value.detach().numpy() for key, value in found.items()}
