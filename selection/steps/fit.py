"""Step 3, once per unit: fit its candidates, and score the rows that they are compared on."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from uoms.detectors.arrays import Indices, Scores, State
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.committees.committee import Committee
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.pipeline.detector import without_pipeline
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.selection.ranking.validation import tally
from uoms.selection.steps.labels import sample_labelled
from uoms.selection.steps.libraries import preload
from uoms.selection.surrogates.base import AlteredRows
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import FitRecord
from uoms.selection.workspace.records import StoredRequest
from uoms.selection.workspace.split import Split


def fit_unit(workspace: Workspace, names: Sequence[str], guard: FailureGuard) -> None:
    request, split = workspace.request.read(), workspace.read_split()
    by_name = {candidate.name: candidate for candidate in request.candidates}
    candidates, surrogates = [by_name[name] for name in names], workspace.read_surrogates()
    copies = {name: copy for each in surrogates for name, copy in each.copies().items()}
    share = workspace.calibration.read().contamination.surrogate_value
    searches = SearchCache(max(candidate.detector().search_depth for candidate in candidates))
    preprocessing = workspace.preprocessing.read()
    columns = Columns.of(preprocessing)
    labelled = workspace.labelled.read() if workspace.labelled.exists() else None
    validation = labelled if request.options.validates else None
    for candidate in candidates:
        if workspace.is_settled(candidate.name):
            continue
        # Ahead of the attempt, so that no candidate is timed for it.
        for library in candidate.libraries:
            preload(library)
        examples = sample_labelled(labelled, split) if labelled and candidate.needs.labels else None
        context = request.fit_context(candidate, searches)
        context.labelled, context.columns = examples, columns
        work = partial(_fit, candidate, request, preprocessing, split, copies, context, validation)
        if (result := guard.run(candidate.name, work)) is not None:
            state, scores, record = result
            for surrogate in surrogates:
                scores |= surrogate.precompute(scores["judged"], share)
            workspace.arrays(candidate.name, "state").write(state)
            workspace.arrays(candidate.name, "scores").write(scores)
            workspace.fitted(candidate.name).write(record)


def _fit(
    candidate: Candidate,
    request: StoredRequest,
    preprocessing: Preprocessing,
    split: Split,
    copies: dict[str, AlteredRows],
    context: FitContext,
    validation: State | None,
) -> tuple[State, State, FitRecord]:
    detector, started = candidate.detector(), time.perf_counter()
    if candidate.series_only and request.timeline is None:
        raise UnsuitableError("needs a series; set kind to series if the rows are in time order")
    if request.options.causal and detector.looks_ahead:
        filtered = detector.margin.ahead
        remedy = "use lowpass and difference" if filtered else "set its own causal setting"
        raise UnsuitableError(f"looks ahead, which causal forbids; {remedy}")
    options = request.options
    vouched = options.train_rows or options.known_good or detector.params.causal
    context.upload = split.series if detector.reads_upload and not vouched else None
    if isinstance(detector, ContextDetector):
        held_out = options.train_rows or (options.known_good and detector.learns_what_is_usual)
        context.upload_cells = None if held_out else split.cells
    detector.fit(split.training, context)
    fitted = time.perf_counter()
    scores = _score(detector, split, copies, context.searches)
    reach = request.reach(detector, preprocessing)
    if validation is not None:
        scores["validation"] = tally(detector, split, validation, request.options)
    record = FitRecord(
        fit_seconds=round(fitted - started, 4),
        score_seconds=round(time.perf_counter() - fitted, 4),
        device=context.ran_on,
        training_rows=context.training_rows,
        reduced=context.reduced,
        notes=context.notes,
        needs_labels=detector.needs.labels,
        look_back=reach.back,
        look_ahead=reach.ahead,
    )
    return detector.state, scores, record


def _score(
    detector: SeriesDetector[Any],
    split: Split,
    copies: dict[str, AlteredRows],
    searches: SearchCache,
) -> State:
    """Score the "judged" rows, the "sampled" ones, and each copy, of which only the altered windows
    are scored again. "unscored" is the share of the judged rows that are warm-up."""
    read = detector.rows_read(split.series, split.compared)
    series, judged = split.series.take(read), np.searchsorted(read, split.judged)
    windows = detector.window_scores(series, None, searches)
    every = detector.row_scores(series, windows)
    scores = {
        "judged": _fill_warm_up(every[judged]),
        "sampled": every[np.searchsorted(read, split.sampled)],
        "unscored": np.isnan(every[judged]).mean(keepdims=True),
    }
    # The judged rows may all be alike, and the only odd ones among the training rows.
    highest = np.nanmax(scores["sampled"], initial=scores["judged"].max())
    constant = highest - scores["judged"].min() <= 1e-12 * np.abs(scores["judged"]).max()
    # An ensemble that agrees on every row has still answered: all are normal, or none is.
    # So has a detector of context that finds nothing, and any candidate if the baselines leave
    # nothing of the rows to tell them apart by.
    answered = isinstance(without_pipeline(detector), Committee | ContextDetector)
    if constant and not answered and np.ptp(series.rows, axis=0).any():
        raise UnsuitableError("gave every row the same score")
    altered = [(judged[copy.positions], copy) for copy in copies.values()]
    for name, mixed in zip(
        copies, _rescore(detector, series, windows, altered, searches), strict=True
    ):
        scores[name] = _fill_warm_up(detector.row_scores(series, mixed)[judged])
    return scores


def _rescore(
    detector: SeriesDetector[Any],
    series: Series,
    windows: Scores,
    copies: Sequence[tuple[Indices, AlteredRows]],
    searches: SearchCache,
) -> list[Scores]:
    """Give the window scores of each copy, whose rows stand at the given positions."""
    is_table = series.ticks is None and series.prints is None and series.starts.all()
    if not (copies and is_table):
        return [detector.rescore(series, windows, at, copy.rows, searches) for at, copy in copies]
    # A table's rows stand alone, so those of all the copies go in one call.
    rows = np.concatenate([copy.rows for _, copy in copies])
    cells = [copy.cells for _, copy in copies if copy.cells is not None]
    together = Series.unordered(rows, np.concatenate(cells) if cells else None)
    found = detector.window_scores(together, None, searches)
    mixed, ends = [windows.copy() for _ in copies], np.cumsum([len(at) for at, _ in copies])
    for own, (at, _), scores in zip(mixed, copies, np.split(found, ends[:-1]), strict=True):
        own[at] = scores
    return mixed


def _fill_warm_up(scores: Scores) -> Scores:
    """A row without a score raises no alarm, and so counts as the most normal."""
    if np.isnan(scores).all():
        raise UnsuitableError("needs longer stretches than those it would be judged on")
    return np.where(np.isnan(scores), np.nanmin(scores), scores)
