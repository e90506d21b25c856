"""One series' figures, with priors that have not seen its source."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from benchmarks.alarms.measures import measure
from benchmarks.choosing.cases import Case, CaseData
from benchmarks.choosing.fitting import fitted
from benchmarks.choosing.judging import ranked_again
from benchmarks.harness import Result
from uoms.selection.auto.prior import Prior
from uoms.selection.steps.conclude import conclude
from uoms.selection.workspace.failure_guard import FailureGuard


def _judge(upload: CaseData, scores: pd.DataFrame) -> Result:
    later = scores[upload.first_judged :]
    return measure(upload.truth, later["score"].to_numpy(), later["is_anomaly"].to_numpy())


def run_default(case: Case, folder: Path, priors: Mapping[str, Prior]) -> Result:
    return _judge(case.upload(), ranked_again(folder, priors).scores)


def run_causal(case: Case, priors: Mapping[str, Prior]) -> Result:
    with fitted(upload := case.upload(), causal=True) as workspace:
        prior = priors[workspace.request.read().data_kind]
        conclude(workspace, FailureGuard(workspace), prior=prior)
        return _judge(upload, workspace.scores.read())
