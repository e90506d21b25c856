"""Runs every detector of the installed PyOD, and writes the table in docs/how-to/pyod.md.

Run `python -m docs.pyod_table`, which takes some minutes. Each class is tried as PyOD has it, and
each accepted one through uoms too. It fails if a result contradicts what uoms says of the class.
"""

import importlib
import inspect
import io
import pkgutil
import random
import time
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import version
from typing import Any

import numpy as np
import pyod.models
import torch
from pyod.models.base import BaseDetector
from threadpoolctl import threadpool_limits

from docs.generate import ROOT, filled
from uoms.detectors.arrays import Rows, Scores
from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.plugins import alike
from uoms.detectors.catalogue.pyod.classes import ACCEPTED, BY_BATCH, IN_ORDER, REFUSED, family_name
from uoms.detectors.catalogue.pyod.family import forget_fitted
from uoms.detectors.preprocessing.series import Series

PAGE = ROOT / "docs/how-to/pyod.md"
SOUND, AT_RANDOM, VARIES = "Sound", "Scores at random", "Scores vary with the batch"

_NESTED = ("knn.KNN", "lof.LOF", "iforest.IForest")
_TOLERANCE = 1e-3
_SHORT = {"epochs": 2, "epoch_num": 2, "n_epochs": 2, "stop_epochs": 2, "d_model": 16}


def detector_classes() -> dict[str, Any]:
    """Find PyOD's detectors, by module and name."""
    found = {}
    for module in pkgutil.iter_modules(pyod.models.__path__):
        if module.name not in ("base", "base_dl"):
            imported = importlib.import_module(f"pyod.models.{module.name}")
            for name, each in inspect.getmembers(imported, inspect.isclass):
                if issubclass(each, BaseDetector) and each.__module__ == imported.__name__:
                    found[f"{module.name}.{name}"] = each
    return found


def make_rows(path: str, count: int, seed: int, columns: int = 5) -> Rows:
    """Draw two clusters of skewed columns. MAD takes only one column."""
    rng = np.random.default_rng(seed)
    rows = rng.beta(2, 5, (count, columns)) / 2 + rng.integers(2, size=(count, 1)) / 2
    return rows[:, :1] if path == "mad.MAD" else rows


def fit_as_pyod_does(path: str, rows: Rows, seed: int, **settings: Any) -> Any:
    """Fit PyOD's own class, with no code of uoms."""

    def build(path: str, seed: int, given: dict[str, Any]) -> Any:
        module, _, name = path.partition(".")
        found = getattr(importlib.import_module(f"pyod.models.{module}"), name)
        takes = inspect.signature(found).parameters
        if "detector_list" in takes:
            given["detector_list"] = [build(each, seed + i, {}) for i, each in enumerate(_NESTED)]
        if "n_features" in takes:
            given["n_features"] = rows.shape[1]
        if "random_state" in takes and takes["random_state"].default is None:
            given.setdefault("random_state", seed)
        return found(**given)

    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch.manual_seed(seed)
    detector = build(path, seed, settings)
    detector.fit(rows.copy())
    return detector


def candidate_of(name: str, **settings: Any) -> Candidate:
    if ACCEPTED[name].nested == "detector_list":
        settings["detector_list"] = list(map(family_name, _NESTED))
    return Candidate.of(name, settings)


def _behaviour(path: str, found: Any) -> str:
    """Try the class on rows that all differ, and if it is sound there, on rows with many ties."""
    short = {k: v for k, v in _SHORT.items() if k in inspect.signature(found).parameters}
    rows, new = make_rows(path, 150, 0), make_rows(path, 140, 1)
    if (behaviour := _behaviour_on(path, short, rows, new)) != SOUND:
        return behaviour
    tied = _behaviour_on(path, short, np.round(rows * 14) / 14, np.round(new * 14) / 14)
    return SOUND if tied == SOUND else f"{tied}, on tied rows"


def _behaviour_on(path: str, short: dict[str, Any], rows: Rows, new: Rows) -> str:
    """Fit twice, and score the same rows again, in a smaller batch, and alone."""
    try:
        detector = fit_as_pyod_does(path, rows, 0, **short)
        scores: Scores = detector.decision_function(new)
    except Exception as error:
        lacking = isinstance(error, ImportError)
        return "Needs another package" if lacking else f"Raises `{type(error).__name__}`"
    refitted = fit_as_pyod_does(path, rows, 0, **short)
    if not alike(scores, refitted.decision_function(new), _TOLERANCE):
        return "Fits at random"
    if not alike(scores, detector.decision_function(new), _TOLERANCE):
        return AT_RANDOM
    if not alike(scores[25:], detector.decision_function(new[25:]), _TOLERANCE):
        return VARIES
    try:
        alone = np.concatenate([detector.decision_function(row[None]) for row in new[:8]])
    except Exception:
        return "Fails on one row"
    return SOUND if alike(scores[:8], alone, _TOLERANCE) else VARIES


def _seconds(name: str) -> list[str]:
    """Time fitting, loading and scoring through uoms, with its defaults and its most rows."""
    entry, candidate = ACCEPTED[name], candidate_of(name)
    rows = Series.unordered(make_rows(entry.path, entry.max_rows, 0, columns=10))
    new = Series.unordered(make_rows(entry.path, 1000, 1, columns=10))
    fitted, times = candidate.detector(), [time.process_time()]
    fitted.fit(rows, FitContext())
    times.append(time.process_time())
    forget_fitted()
    (loaded := candidate.detector(fitted.state)).score(new.head(1))
    times.append(time.process_time())
    scores = loaded.score(new)
    times.append(time.process_time())
    if not alike(scores, fitted.score(new), 1e-9):
        raise AssertionError(f"{name} scores differently once it is loaded.")
    return [
        f"{max(seconds, 0.01):.2g}" if seconds < 10 else f"{seconds:.0f}"
        for seconds in np.diff(times)
    ]


def _row(name: str, behaviour: str) -> list[str]:
    if entry := REFUSED.get(name):
        says_batch = entry.reason in (BY_BATCH, IN_ORDER)
        if behaviour == SOUND or says_batch != (behaviour == VARIES):
            raise AssertionError(f'{name} is refused as it {entry.reason}, but gave "{behaviour}".')
        return [f"Refused: it {entry.reason}"]
    mend = ACCEPTED[name].mend
    if behaviour != SOUND and mend is None:
        raise AssertionError(f'{name} is accepted as it is, but gave "{behaviour}".')
    outcome = "Wrapped" if behaviour == SOUND else f"Mended. {str(mend.__doc__).rstrip('.')}"
    return [outcome, f"{ACCEPTED[name].max_rows:,}", *_seconds(name)]


def _lines() -> Iterator[str]:
    accepted, refused = list[str](), list[str]()
    for path, found in detector_classes().items():
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            behaviour = _behaviour(path, found)
            cells = _row(name := family_name(path), behaviour)
        ours = (ACCEPTED.get(name) or REFUSED[name]).ours
        line = " | ".join([f"| `{name}`", f"`{ours}`" if ours else "", behaviour, *cells]) + " |"
        (accepted if name in ACCEPTED else refused).append(line)
        print(line, flush=True)
    total = len(accepted) + len(refused)
    yield f"\nPyOD {version('pyod')} has {total} detectors. These {len(accepted)} are candidates:\n"
    yield "| Family | Ours | In PyOD | In uoms | Row limit | Fit, s | Load, s | Score, s |"
    yield "|---|---|---|---|---|---|---|---|"
    yield from accepted
    yield "\nThe others are refused by name:\n"
    yield "| Class | Use instead | In PyOD | In uoms |\n|---|---|---|---|"
    yield from refused


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        table = "".join(f"{line}\n" for line in _lines())
    PAGE.write_text(filled(PAGE, table + "\n"), "utf-8", newline="\n")
