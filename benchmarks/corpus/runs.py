"""The slow part, which is cached: the scores of each table's uploaded half and of its other one."""

from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import safetensors.numpy
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler

from benchmarks.choosing.cases import Case, CaseData
from benchmarks.choosing.fitting import fitted, judge_candidates, precision, run_baselines
from benchmarks.harness import Result
from uoms.core.errors import InputError
from uoms.detectors.catalogue.presets import in_preset
from uoms.detectors.families.stacker import network
from uoms.selection.auto.roles import STACKER
from uoms.selection.ranking.candidate_scores import CandidateScores

VARIANTS = ("whole", "clean", "known_good")
"""The last two upload only the normal rows, and the last says so."""


def run_pool(case: Case, file: Path) -> Result:
    """Run every default candidate but the stacker, which learns from the corpus."""
    names = [each.name for each in in_preset("balanced", auto=True) if each.name != STACKER]
    return _keep_scores(case.upload(), file, candidates=names)


def run_stacker(case: Case, file: Path, variant: str, weights: Path) -> Result:
    upload, arrays = case.upload(), safetensors.numpy.load_file(weights)
    if variant != "whole":
        upload = replace(upload, frame=upload.frame[~upload.labels])
    with mock.patch.object(network, "shipped_weights", return_value=arrays):
        return _keep_scores(upload, file, candidates=[STACKER], known_good=variant == "known_good")


def _keep_scores(upload: CaseData, file: Path, **options: object) -> Result:
    """Return nothing for a table that uoms refuses."""
    try:
        with fitted(upload, kind="table", **options) as workspace:
            result, unseen = judge_candidates(workspace, upload)
            ranked = [c for c in workspace.request.read().candidates if c.name in result["names"]]
            scored, lines = CandidateScores.read(workspace, ranked), workspace.compared_lines.read()
            file.parent.mkdir(parents=True, exist_ok=True)
            np.savez(
                file,
                unseen=unseen,
                standards=[(each.centre, each.unit) for each in scored.standards],
                uploaded=scored.standard_scores[:, np.argsort(lines)],
                judged=scored.judged,
            )
    except InputError:
        return {}
    return result


def run_rivals(case: Case) -> Result:
    """Rivals get categories one-hot, and a column's median where it is blank."""
    upload = case.upload()
    numbers = pd.get_dummies(pd.concat([upload.frame, upload.unseen])).astype(np.float64)
    numbers = numbers.fillna(numbers.median()).fillna(0)
    rows, unseen = np.split(numbers.to_numpy(), [len(upload.frame)])
    scaler = StandardScaler().fit(normal := rows[~upload.labels])
    search = NearestNeighbors(n_neighbors=5).fit(scaler.transform(normal))
    distances = search.kneighbors(scaler.transform(unseen))[0][:, -1]
    found = run_baselines(rows, unseen, upload.truth, case.seed)
    return found | {"neighbours": precision(upload.truth, distances)}
