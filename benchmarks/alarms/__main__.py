"""Scores and alarms on series, beside those of uoms 0.1.0; and the priors for series."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.alarms.measures import measure
from benchmarks.alarms.report import report
from benchmarks.choosing.cases import Case, CaseData, list_cases
from benchmarks.choosing.fitting import fitted
from benchmarks.choosing.judging import ranked_again
from benchmarks.choosing.learning import series_priors, store
from benchmarks.choosing.running import held_out_priors, make_parser, running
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


def main() -> None:
    parser = make_parser("alarms", __doc__)
    parser.add_argument("--learn", action="store_true", help="only fit and store the priors")
    parser.add_argument("--causal", action="store_true", help="also select with causal")
    given = parser.parse_args()
    cases = [c for c in list_cases(*given.data) if c.kind == "series"]
    cases = [c for c in cases if not c.sealed or (given.unseal and not given.learn)]
    with running(given) as runner:
        auto = runner.select(cases)
        if given.learn:
            for kind, prior in series_priors(auto).items():
                store(kind, prior)
            return
        priors = held_out_priors(auto)
        work = {c: partial(run_default, c, runner.folder(c), priors[c.family]) for c in cases}
        found = {"default": runner.gather("alarms/default", work)}
        if given.causal:
            work = {case: partial(run_causal, case, priors[case.family]) for case in cases}
            found["causal"] = runner.gather("alarms/causal", work)
    report(found)


if __name__ == "__main__":
    main()
