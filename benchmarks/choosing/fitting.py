"""The slow part, which is cached: selections, and every candidate's scores of the judged rows."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.stats import rankdata
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score
from threadpoolctl import threadpool_limits

import uoms
from benchmarks import stock
from benchmarks.choosing.cases import Case, CaseData, lowest_where_unscored
from benchmarks.harness import Result
from uoms._library import saved_copy
from uoms.detectors.arrays import Flags, Floats, Rows, Scores
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.preparation import prepare_lines
from uoms.selection.execution.run_step import run_step
from uoms.selection.execution.units import plan_units
from uoms.selection.options.schema import Aggregation, parse_options
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.steps.intake import accept
from uoms.selection.surrogates.centrality import consensus, flag_at_each_share
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.step import Step
from uoms.table_io.read import read_table


def keep_to_one_core() -> None:
    """Sets run side by side. The variables reach torch and the selections' own processes."""
    os.environ.update(UOMS_WORKERS="1", OMP_NUM_THREADS="1")
    threadpool_limits(1)


def precision(truth: Flags, scores: Scores) -> float:
    return (
        float(average_precision_score(truth, lowest_where_unscored(scores))) if truth.any() else 0
    )


def judged_scores(upload: CaseData, selection: uoms.Selection) -> Scores:
    if upload.unseen is None:
        return np.asarray(selection.scores["score"])[upload.first_judged :]
    return selection.model.decision_function(upload.unseen)


def run_auto(case: Case, folder: Path) -> Result:
    """Select through the public interface, and keep it and its candidates' scores in `folder`."""
    upload = case.upload()
    selection = uoms.select(upload.frame, **upload.options)
    shutil.rmtree(folder, ignore_errors=True)
    selection.save(folder)
    result, scores = judge_candidates(Workspace(folder / saved_copy.FOLDER), upload)
    np.save(folder / "candidates.npy", scores)
    return result | {"mean_z": precision(upload.truth, mean_z_score(scores))}


def mean_z_score(scores: Floats) -> Scores:
    spread = scores.std(axis=1, keepdims=True)
    centred = scores - scores.mean(axis=1, keepdims=True)
    return np.asarray(np.mean(centred / np.where(spread, spread, 1), axis=0))


def run_classic(case: Case) -> Result:
    """Find the first candidate of each aggregation of the classic method."""
    with fitted(case.upload(), method="classic") as workspace:
        run_step(Step(kind="conclude"), workspace, FailureGuard(workspace))
        ranking = workspace.ranking.read()
    return {
        "picks": {rule: ranking.led_by(rule).ranking[0].name for rule in get_args(Aggregation)},
        "stability": ranking.stability.model_dump(),
    }


def run_others(case: Case) -> Result:
    """Run the baselines. Each learns from all of a table's uploaded half."""
    upload = case.upload()
    rows = upload.frame.select_dtypes("number").to_numpy(np.float64)
    if upload.unseen is not None:
        return run_baselines(rows, upload.unseen.to_numpy(np.float64), upload.truth, case.seed)
    forest = IsolationForest(random_state=case.seed).fit(rows[: upload.first_judged or len(rows)])
    return {"forest": precision(upload.truth, -forest.score_samples(rows[upload.first_judged :]))}


def run_baselines(rows: Rows, unseen: Rows, truth: Flags, seed: int) -> Result:
    from pyod.utils.ad_engine import ADEngine

    with stock.quietly():
        found = ADEngine(random_state=seed).investigate(rows).results
        fitted = [each["detector"] for each in found if each["status"] == "success"]
        # Its own consensus is this mean rank, but of the training rows only.
        ranks = np.mean([rankdata(each.decision_function(unseen)) for each in fitted], axis=0)
    forest = IsolationForest(random_state=seed).fit(rows)
    return {
        "forest": precision(truth, -forest.score_samples(unseen)),
        "engine": precision(truth, ranks),
    }


@contextmanager
def fitted(upload: CaseData, **given: object) -> Iterator[Workspace]:
    """Run a selection's steps but the last in this process, which spares it the imports."""
    with tempfile.TemporaryDirectory() as folder, stock.quietly():
        options, workspace = parse_options(upload.options | given), Workspace(Path(folder))
        [entry] = accept(read_table(upload.frame, options), options, workspace, None).entries
        fits = plan_units(entry.candidates)
        for step in (Step(kind="prepare"), Step(kind="calibrate"), *fits):
            run_step(step, workspace, FailureGuard(workspace))
        yield workspace


def judge_candidates(workspace: Workspace, upload: CaseData) -> tuple[Result, Floats]:
    """Return each candidate's average precision and consensus, and its scores."""
    request = workspace.request.read()
    candidates = [c for c in request.candidates if not workspace.failure(c.name).exists()]
    lines = workspace.table.read() if upload.unseen is None else upload.unseen
    prepared = prepare_lines(lines, workspace.preprocessing.read(), request.timeline)
    wanted = np.flatnonzero(prepared.lines >= upload.first_judged)
    scores = np.full((len(candidates), len(prepared.series)), np.nan)
    searches = SearchCache(max(each.detector().search_depth for each in candidates))
    for own, candidate in zip(scores, candidates, strict=True):
        detector = workspace.detector(candidate)
        read = prepared.series.around(wanted, *detector.reach)
        own[read] = detector.score(prepared.series.take(read), searches)
    by_line = np.array([prepared.by_line(own, len(lines)) for own in scores])
    by_line = lowest_where_unscored(by_line[:, upload.first_judged :])
    flags = flag_at_each_share(CandidateScores.read(workspace, candidates).judged)
    return {
        "names": [candidate.name for candidate in candidates],
        "precision": [precision(upload.truth, own) for own in by_line],
        "consensus": consensus(flags, [candidate.family for candidate in candidates]).tolist(),
    }, by_line
