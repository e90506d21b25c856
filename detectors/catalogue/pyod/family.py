"""One of PyOD's detectors as a plug-in that uoms brings itself.

PyOD's objects can be stored only by pickling them. So the arrays are the training rows and the
seed, from which loading fits again, and some scores that the result must repeat. A network's
weights are stored too: its training is slow, and ends elsewhere on another processor.
"""

import hashlib
import time
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any, ClassVar

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State, prefixed
from uoms.detectors.base.detector import (
    Detector,
    FitContext,
    Params,
    Requirements,
    RestoreError,
    UnsuitableError,
)
from uoms.detectors.catalogue.plugins import Family, PluginAdapter, alike
from uoms.detectors.catalogue.pyod import training
from uoms.detectors.catalogue.pyod.classes import ACCEPTED
from uoms.detectors.catalogue.pyod.params import params_type, refusal

MAX_LOAD_SECONDS = 30
"""A candidate is skipped if loading it would take more processor time than this."""

_TOLERANCE = 1e-3
"""As a share of the largest score. The networks score in single precision."""
_CHECKED_ROWS = 32
_TRIAL_ROWS = 3
_LARGEST_SCORE = 1e150
_WEIGHTS = "weights."
_MOST_KEPT = 16

_kept: dict[bytes, Any] = {}
"""The latest objects that were fitted in this process, by the digest of what makes them."""


def forget_fitted() -> None:
    with training.FITTING:
        _kept.clear()


def _probes(rows: Rows, count: int) -> Rows:
    """Take some training rows, and as many new ones: some detectors give all the former 0."""
    return np.vstack([rows[:count], 2 * rows[:count] - rows[::-1][:count]])


class _Wrapper(Family):
    def __init__(self, name: str, settings: dict[str, Any]) -> None:
        self._name, self._settings, self._entry = name, settings, ACCEPTED[name]

    def fit(self, rows: Rows, seed: int) -> None:
        training.find_class(self._name)
        started = time.thread_time()
        self._detector = training.train(self._name, self._settings, rows, seed)
        self._arrays: State = {"rows": rows, "seed": np.array([seed], dtype=np.int64)}
        self._arrays["scores"] = self.score(_probes(rows, _CHECKED_ROWS))
        self._arrays |= prefixed(_WEIGHTS, training.weights_of(self._name, self._detector))
        if self._entry.epochs:
            started = time.thread_time()
            self.from_arrays(self._arrays)
        if (seconds := time.thread_time() - started) > MAX_LOAD_SECONDS:
            raise UnsuitableError(
                f"would take {seconds:,.0f} s to fit again whenever its model is loaded, and the "
                f"limit is {MAX_LOAD_SECONDS} s; give it smaller settings"
            )
        self._keep(self._digest())

    def score(self, rows: Rows) -> Scores:
        with np.errstate(all="ignore"):
            scores = np.asarray(self._detector.decision_function(rows), dtype=np.float64).ravel()
        # Some classes turn an infinity into the largest number.
        if not (np.abs(scores) < _LARGEST_SCORE).all():
            raise UnsuitableError("gave scores that are not finite")
        return scores

    def to_arrays(self) -> State:
        return self._arrays

    def from_arrays(self, arrays: Mapping[str, Any]) -> None:
        self._arrays = dict(arrays)
        if len(arrays["rows"]) > self._entry.max_rows:
            raise ValueError(f"{self._name} is never trained on so many rows")
        if (kept := _kept.get(digest := self._digest())) is not None:
            self._detector = kept
            return
        with training.FITTING:
            # Another thread may have been fitting the same.
            if (kept := _kept.get(digest)) is None:
                self._fit_again()
            else:
                self._detector = kept
            self._keep(digest)

    def _fit_again(self) -> None:
        name, rows, seed = self._name, self._arrays["rows"], int(self._arrays["seed"][0])
        brief = dict.fromkeys(self._entry.epochs, 1)
        try:
            self._detector = training.train(name, self._settings | brief, rows, seed)
            for key, array in training.weights_of(name, self._detector).items():
                array[...] = self._arrays[_WEIGHTS + key]
            scores = self.score(_probes(rows, _CHECKED_ROWS))
        except (RestoreError, MemoryError):
            raise
        except Exception as error:
            trouble = f"raises {error!r:.200}"
        else:
            if alike(self._arrays["scores"], scores, _TOLERANCE):
                return
            trouble = "does not repeat its stored scores"
        raise RestoreError(f"{trouble} when {name} is fitted again by PyOD {version('pyod')}")

    def _digest(self) -> bytes:
        digest = hashlib.sha256(repr((self._name, sorted(self._settings.items()))).encode())
        for name, array in sorted(self._arrays.items()):
            digest.update(repr((name, array.shape)).encode() + array.tobytes())
        return digest.digest()

    def _keep(self, digest: bytes) -> None:
        with training.FITTING:
            _kept[digest] = self._detector
            for oldest in list(_kept)[:-_MOST_KEPT]:
                del _kept[oldest]


class _PyODAdapter(PluginAdapter):
    tolerance: ClassVar[float] = _TOLERANCE

    @classmethod
    def distributions(cls, params: Params) -> list[str]:
        return training.packages_of(cls.family)

    def _new(self) -> Family:
        return _Wrapper(self.family, self.params.model_dump())

    def _trial_rows(self, rows: Rows) -> Rows:
        return _probes(rows, _TRIAL_ROWS)

    def _fit(self, rows: Rows, fitting: FitContext) -> dict[str, Any]:
        if "contamination" in self.params.model_fields_set:
            fitting.notes.append("the selection's contamination sets the threshold, not its own")
        return super()._fit(rows, fitting)


@cache
def load_pyod_family(name: str) -> type[Detector[Any]]:
    if (entry := ACCEPTED.get(name)) is None:
        raise refusal(name)
    mended = f" {entry.mend.__doc__}" if entry.mend else ""
    body = {
        "__doc__": f"PyOD's own `pyod.models.{entry.path}`.{mended}",
        "family": name,
        "params_type": params_type(name),
        "needs": Requirements(entry.cost, entry.max_rows, holds_rows=True),
        "role": entry.role,
        "library": training.module_of(name),
    }
    return type(name, (_PyODAdapter,), body)
