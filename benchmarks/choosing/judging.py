"""`auto` on one set, with a prior that has not seen its family; then the review loop."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from sklearn.metrics import f1_score

import uoms
from benchmarks.choosing.cases import Case, CaseData, lowest_where_unscored
from benchmarks.choosing.fitting import judged_scores, precision
from benchmarks.harness import Result
from uoms._library import saved_copy
from uoms.detectors.arrays import Flags, Floats, Scores
from uoms.selection.auto.prior import Prior
from uoms.selection.flags import threshold
from uoms.selection.steps.conclude import conclude
from uoms.selection.workspace.failure_guard import FailureGuard

ROUND = 5
VERDICTS = (10, 20, 40)
FIXED_SHARE = 0.1


def ranked_again(folder: Path, priors: Mapping[str, Prior] | None) -> uoms.Selection:
    """Open the saved selection: ranked with one of the `priors`, or without any as it was made."""
    if priors is None:
        return uoms.reopen(folder)
    with tempfile.TemporaryDirectory() as again:
        workspace = saved_copy.fetch(folder, Path(again) / saved_copy.FOLDER)
        workspace.ranking.path.unlink()
        prior = priors[workspace.request.read().data_kind]
        conclude(workspace, FailureGuard(workspace), prior=prior)
        return uoms.reopen(again)


def judge(case: Case, folder: Path, priors: Mapping[str, Prior] | None) -> Result:
    upload, selection = case.upload(), ranked_again(folder, priors)
    unaided, details = judged_scores(upload, selection), selection.details
    result = _quality(upload, selection, unaided, np.ones(len(unaided), dtype=np.bool_)) | {
        "members": [member["name"] for member in details["recommended"]["members"]],
        "stability": details["stability"],
        "warnings": details["warnings"],
    }
    return result | _review(upload, selection, unaided, np.load(folder / "candidates.npy"))


def _review(upload: CaseData, selection: uoms.Selection, unaided: Scores, each: Floats) -> Result:
    """A span is answered as an anomaly if any of its rows is one."""
    shown, after = np.zeros(len(upload.frame), dtype=np.bool_), {}
    for count in range(ROUND, max(VERDICTS) + 1, ROUND):
        questions = selection.review(ROUND)
        for asked in questions:
            rows = slice(asked.get("start", asked["row"]), asked.get("end", asked["row"]) + 1)
            asked["is_anomaly"], shown[rows] = bool(upload.labels[rows].any()), True
        if questions:
            selection.feedback(questions)
        in_series = upload.unseen is None
        kept = ~shown[upload.first_judged :] if in_series else np.ones(len(unaided), np.bool_)
        if count not in VERDICTS or not upload.truth[kept].any():
            continue
        found = _quality(upload, selection, judged_scores(upload, selection), kept)
        if in_series:
            truth = upload.truth[kept]
            found["unaided"] = precision(truth, unaided[kept])
            found["hindsight"] = max(precision(truth, own[kept]) for own in each)
        after[str(count)] = found
    return {"after": after}


def _quality(upload: CaseData, selection: uoms.Selection, scores: Scores, kept: Flags) -> Result:
    truth, scores = upload.truth[kept], lowest_where_unscored(scores)[kept]
    fixed = threshold(selection.scores["score"].dropna().to_numpy(), FIXED_SHARE)
    return {
        "precision": precision(truth, scores),
        "first": selection.ranking["name"][0],
        "f1": f1_score(truth, scores > selection.model.threshold, zero_division=0),
        "fixed_f1": f1_score(truth, scores > fixed, zero_division=0),
    }
