"""Step 3, once per unit: fit its candidates, and score the judged and the planted rows."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import get_args

from uoms.detectors.arrays import State
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.neighbours.search import Searches
from uoms.detectors.preprocessing.columns import Columns
from uoms.selection.flags import flag_top
from uoms.selection.options.schema import Injection
from uoms.selection.ranking.validation import tally
from uoms.selection.steps.judged_scores import score_judged
from uoms.selection.steps.labelled import as_lesson
from uoms.selection.steps.libraries import preload
from uoms.selection.surrogates.cohesion import cohesion
from uoms.selection.surrogates.injection import Planted
from uoms.selection.workspace.attempts import Attempts
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import Fitted, Request
from uoms.selection.workspace.split import Split


def fit_unit(workspace: Workspace, names: Sequence[str], attempts: Attempts) -> None:
    request, split = workspace.request.read(), workspace.read_split()
    by_name = {candidate.name: candidate for candidate in request.candidates}
    candidates = [by_name[name] for name in names]
    planted, projection = workspace.planted.read(), workspace.projection.read()
    copies = {
        kind: Planted(planted[f"{kind}.positions"], planted[f"{kind}.rows"])
        for kind in get_args(Injection)
    }
    share = workspace.calibration.read().contamination.surrogate_value
    searches = Searches(max(candidate.detector().search_depth for candidate in candidates))
    columns = Columns.of(workspace.preprocessing.read())
    labelled = workspace.labelled.read() if workspace.labelled.exists() else None
    validation = labelled if request.options.validates else None
    for candidate in candidates:
        if workspace.is_settled(candidate.name):
            continue
        # Ahead of the attempt, so that no candidate is timed for it.
        for library in candidate.libraries:
            preload(library)
        lesson = as_lesson(labelled, split) if labelled and candidate.needs.labels else None
        fitting = replace(request.fitting(candidate, searches), labelled=lesson, columns=columns)
        work = partial(_fit, candidate, request, split, copies, fitting, validation)
        if (result := attempts.run(candidate.name, work)) is not None:
            state, scores, fitted = result
            # Here rather than in the last step, which only one worker can run.
            scores["cohesion"] = cohesion(projection, flag_top(scores["judged"][None], share))
            workspace.arrays(candidate.name, "state").write(state)
            workspace.arrays(candidate.name, "scores").write(scores)
            workspace.fitted(candidate.name).write(fitted)


def _fit(
    candidate: Candidate,
    request: Request,
    split: Split,
    copies: dict[str, Planted],
    fitting: FitContext,
    validation: State | None,
) -> tuple[State, State, Fitted]:
    detector, started = candidate.detector(), time.perf_counter()
    if candidate.series_only and request.timeline is None:
        raise UnsuitableError("needs a series; set kind to series if the rows are in time order")
    if request.options.causal and detector.looks_ahead:
        mend = (
            "use lowpass and difference" if detector.margin.ahead else "set its own causal setting"
        )
        raise UnsuitableError(f"looks ahead, which causal forbids; {mend}")
    detector.fit(split.training, fitting)
    fitted = time.perf_counter()
    scores, reach = score_judged(detector, split, copies, fitting.searches), request.reach(detector)
    if validation is not None:
        scores["validation"] = tally(detector, split, validation, request.options.percentile)
    record = Fitted(
        fit_seconds=round(fitted - started, 4),
        score_seconds=round(time.perf_counter() - fitted, 4),
        device=fitting.ran_on,
        training_rows=fitting.training_rows,
        reduced=fitting.reduced,
        notes=fitting.notes,
        needs_labels=detector.needs.labels,
        look_back=reach.back,
        look_ahead=reach.ahead,
    )
    return detector.state, scores, record
