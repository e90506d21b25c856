"""Whether the injection of Giraudo (2022) orders the candidates better with its rescaling.

As there, the true contamination is given.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from benchmarks.choosing.cases import CaseData
from benchmarks.choosing.fitting import fitted, keep_to_one_core
from benchmarks.harness import Harness, Result, print_table
from benchmarks.thesis import PUBLISHED_KEMENY_SPEARMAN, SEEDS
from uoms.detectors.arrays import Flags, Rows
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series
from uoms.selection.flags import f1_against, flag_top
from uoms.selection.ranking.aggregates import SurrogateMetrics, aggregate
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.workspace.folder import Workspace


def _flags_of_rescaled_copy(workspace: Workspace, scored: CandidateScores, share: float) -> Flags:
    copies = {n: c for each in workspace.read_surrogates() for n, c in each.copies().items()}
    rows: Rows = np.array(workspace.read_split().judged_rows)
    rows[copies["mix"].positions] = copies["mix"].rows
    extent = np.ptp(rows, axis=0)
    copy = Series.unordered((rows - rows.min(axis=0)) / np.where(extent > 0, extent, 1))
    detectors = list(map(workspace.detector, scored.candidates))
    searches = SearchCache(max(each.search_depth for each in detectors))
    return flag_top(np.array([each.score(copy, searches) for each in detectors]), share)


def run(harness: Harness, table: str, seed: int) -> Result:
    """Give Spearman's correlation with the true F1: of the injection, and of Kemeny-Young."""
    keep_to_one_core()
    frame = harness.read(table)
    labels = frame.pop("label").to_numpy() == 1
    upload = CaseData(frame, labels, {"seed": seed, "method": "classic"})
    with fitted(upload, contamination=float(labels.mean())) as workspace:
        request, count = workspace.request.read(), len(workspace.read_split().judged)
        ranked = [c for c in request.candidates if not workspace.failure(c.name).exists()]
        scored = CandidateScores.read(workspace, ranked)
        share = workspace.calibration.read().contamination.surrogate_value
        truth, metrics = (
            labels[workspace.compared_lines.read()[-count:]],
            SurrogateMetrics(workspace, scored).measure(),
        )
        [mix] = (s.copies()["mix"] for s in workspace.read_surrogates() if s.name == "injection")
        rescaled = _flags_of_rescaled_copy(workspace, scored, share)
    planted, true_f1 = (
        np.isin(np.arange(count), mix.positions),
        f1_against(flag_top(scored.judged, share), truth),
    )
    injections = {
        "Not rescaled, as we run it": metrics["injection"],
        "Rescaled": f1_against(rescaled, planted),
        "Rescaled, and given the labels": f1_against(rescaled, planted | truth),
    }
    found = {}
    for name, values in injections.items():
        order = aggregate(metrics | {"injection": values.round(10)}, request.options).orders[
            "kemeny"
        ]
        found[name] = [spearmanr(each, true_f1)[0] for each in (values, -np.argsort(order))]
    return found


def main() -> None:
    harness = Harness.from_arguments("injection", __doc__, list(PUBLISHED_KEMENY_SPEARMAN))
    runs = {f"{t}-{s}": partial(run, harness, t, s) for t in harness.tables for s in SEEDS}
    found = pd.concat(map(pd.DataFrame, harness.cached_side_by_side(runs).values()))
    print_table(["Spearman", "Injection", "`kemeny`"], found.groupby(level=0).mean().T.itertuples())


if __name__ == "__main__":
    main()
