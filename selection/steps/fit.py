"""Step 3, once per unit: fit its candidates, and score the judged and the planted rows."""

import contextlib
import importlib
import time
from functools import partial
from typing import get_args

import numpy as np

from detectors.arrays import Rows, State
from detectors.candidate import Candidate
from detectors.contract import Fitting, UnsuitableError, require_finite
from detectors.neighbours import Searches
from selection.attempts import Attempts
from selection.flags import flag_top
from selection.options import Injection
from selection.plan import plan_units
from selection.records import Fitted
from selection.surrogates.cohesion import cohesion
from selection.workspace import Workspace


def fit_unit(workspace: Workspace, name: str, attempts: Attempts) -> None:
    request, planted = workspace.request.read(), workspace.planted.read()
    options, training = request.options, workspace.training.read()
    unit = next(unit for unit in plan_units(request.candidates) if unit.name == name)
    parts = {"judged": workspace.judged.read()}
    parts |= {kind: planted[f"{kind}.rows"] for kind in get_args(Injection)}
    projection = workspace.projection.read()
    share = workspace.calibration.read().contamination.surrogate_value
    searches = Searches(max(candidate.detector().search_depth for candidate in unit.candidates))
    if unit.neural:
        _load_torch()
    for candidate in unit.candidates:
        if workspace.is_settled(candidate.name):
            continue
        fitting = Fitting(candidate.seed(options.seed), options.device, searches)
        result = attempts.run(candidate.name, partial(_fit, candidate, training, parts, fitting))
        if result is not None:
            state, scores, fitted = result
            # Here rather than in the last step, which only one worker can run.
            scores["cohesion"] = cohesion(projection, flag_top(scores["judged"][None], share))
            workspace.arrays(candidate.name, "state").write(state)
            workspace.arrays(candidate.name, "scores").write(scores)
            workspace.fitted(candidate.name).write(fitted)


def _load_torch() -> None:
    """Ahead of the attempts, so that no candidate is timed for it."""
    # If torch is broken, each candidate will say so and be skipped.
    with contextlib.suppress(ImportError, OSError):
        importlib.import_module("torch")


def _fit(
    candidate: Candidate, training: Rows, parts: dict[str, Rows], fitting: Fitting
) -> tuple[State, State, Fitted]:
    detector, started = candidate.detector(), time.perf_counter()
    detector.fit(training, fitting)
    fitted = time.perf_counter()
    scores = {
        part: require_finite(detector.score(rows, fitting.searches)) for part, rows in parts.items()
    }
    if np.ptp(scores["judged"]) <= 1e-12 * np.abs(scores["judged"]).max():
        raise UnsuitableError("gave every row the same score")
    record = Fitted(
        fit_seconds=round(fitted - started, 4),
        score_seconds=round(time.perf_counter() - fitted, 4),
        device=fitting.ran_on,
        training_rows=fitting.training_rows,
        reduced=fitting.reduced,
        notes=fitting.notes,
    )
    return detector.state, scores, record
