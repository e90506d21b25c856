"""Step 2: estimate the share of anomalies, and let each surrogate prepare for that share."""

from functools import partial
from typing import Literal

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, Rows, Scores
from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.preprocessing.series import Series
from uoms.selection import contamination
from uoms.selection.budget import seconds_until
from uoms.selection.contamination import PANEL_TRAINING_ROWS
from uoms.selection.options.schema import Estimator, Options
from uoms.selection.surrogates.base import JudgedRows, TableCells
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import Contamination
from uoms.selection.workspace.records import Calibration

GAMMA_GMM_BUDGET_SECONDS = 15
"""γGMM takes several seconds, so with less than this left it would crowd out the candidates."""


def calibrate(workspace: Workspace, guard: FailureGuard, deadline: float | None = None) -> None:
    if workspace.calibration.exists():
        return
    request, split = workspace.request.read(), workspace.read_split()
    options, preprocessing = request.options, workspace.preprocessing.read()
    judged, numeric, cells = split.judged_rows, len(preprocessing.numbers), None
    if preprocessing.cells:
        cells = TableCells(split.series.take(split.judged), split.training, preprocessing)
    estimate, source = _estimate(workspace, options, guard, deadline)
    share = contamination.surrogate_share(estimate, len(judged))
    inputs = JudgedRows(judged, numeric, request.timeline is not None, share, options.seed, cells)
    for surrogate, file in workspace.surrogate_states.items():
        file.write(surrogate.prepare(inputs))
    warnings = []
    if (failure := workspace.failure("gamma_gmm")).exists():
        warnings.append(f"γGMM gave no estimate ({failure.read()}), so the IQR rule stands in.")
    settled = Contamination(value=estimate, source=source, surrogate_value=share)
    workspace.calibration.write(Calibration(contamination=settled, warnings=warnings))


def _estimate(
    workspace: Workspace, options: Options, guard: FailureGuard, deadline: float | None
) -> tuple[float, Estimator | Literal["given"]]:
    rule = options.contamination_rule
    if not isinstance(rule, str):
        return rule, "given"
    scores = _panel_scores(workspace, options.seed, guard)
    if rule == "zscore":
        return contamination.zscore(scores), rule
    if rule == "gamma_gmm":
        if seconds_until(deadline) < GAMMA_GMM_BUDGET_SECONDS:
            workspace.failure(rule).write("the budget leaves too little time")
        estimate = guard.run(rule, partial(contamination.gamma_gmm, scores, options.seed))
        if estimate is not None:
            return estimate, rule
    return contamination.iqr(scores), "iqr"


def _panel_scores(workspace: Workspace, seed: int, guard: FailureGuard) -> Floats:
    split = workspace.read_split()
    rows, judged = split.training.rows, split.judged_rows
    if not split.series.starts.all():
        rows = rows[np.random.default_rng(seed).permutation(len(rows))[:PANEL_TRAINING_ROWS]]
    training = rows[:PANEL_TRAINING_ROWS]
    found = [
        guard.run(f"panel.{name}", partial(_score, CATALOGUE[name], training, judged, seed))
        for name in contamination.PANEL
    ]
    if all(scores is None for scores in found):
        reason = workspace.failure(f"panel.{contamination.PANEL[0]}").read()
        raise InputError(
            f"The share of anomalies could not be estimated: every detector failed ({reason}). "
            "Give it as contamination."
        )
    return np.array([scores for scores in found if scores is not None])


def _score(candidate: Candidate, training: Rows, judged: Rows, seed: int) -> Scores:
    detector = candidate.detector()
    detector.fit(Series.unordered(training), FitContext(candidate.seed(seed)))
    return detector.score(Series.unordered(judged))
