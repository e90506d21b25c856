"""What the correlations of Giraudo (2022) owe to the pool: our method on stock PyOD, and on ours.

Both pools see the same sample, split and planted faults, and are given the true contamination.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import stock
from benchmarks.harness import Harness, Result, print_table
from benchmarks.thesis import PUBLISHED_KEMENY_SPEARMAN
from uoms.detectors.arrays import Floats, Rows, Scores
from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import in_preset
from uoms.detectors.preprocessing.series import Series
from uoms.selection.aggregation.points import best_first
from uoms.selection.flags import f1_against, flag_top
from uoms.selection.options.schema import Options
from uoms.selection.ranking.aggregates import aggregate
from uoms.selection.results.evaluation import order_quality, true_qualities
from uoms.selection.surrogates.centrality import round_robin
from uoms.selection.surrogates.cohesion import cohesion, project
from uoms.selection.surrogates.injection import Injector
from uoms.selection.workspace.split import split_table

ROWS = 3000
MAX_ROD_COLUMNS = 12
ORDERS = ("centrality", "injection", "cohesion", "kemeny")

# Their defaults take minutes per table.
_CUT_SHORT = {"AnoGAN": {"epochs": 20, "epochs_query": 1}, "LMDD": {"n_iter": 10}}

Scorer = Callable[[Rows], Scores]


def fit_ours(candidate: Candidate, rows: Rows) -> Scorer:
    detector = candidate.detector()
    detector.fit(Series.unordered(rows), FitContext(candidate.seed(0)))
    return lambda new: detector.score(Series.unordered(new))


def fit_stock(candidate: Candidate, rows: Rows) -> Scorer:
    family, width = candidate.family, rows.shape[1]
    if family == "ROD" and width > MAX_ROD_COLUMNS:
        raise ValueError("PyOD's ROD would take hours")
    settings = stock.leading_settings(candidate, width) | _CUT_SHORT.get(family, {})
    scorer: Scorer = stock.fitted(family, settings, rows).decision_function
    return scorer


def score_pool(
    fit: Callable[[Candidate, Rows], Scorer], training: Rows, copies: list[Rows]
) -> dict[str, Floats]:
    """Score each copy with each candidate that works."""
    pool = {}
    for candidate in in_preset("balanced"):
        with stock.quietly():
            try:
                scorer = fit(candidate, training)
                scores = np.array([scorer(rows) for rows in copies], dtype=np.float64)
            except (ValueError, np.linalg.LinAlgError):
                continue
        if np.isfinite(scores).all() and np.ptp(scores[0]) > 0:
            pool[candidate.name] = scores
    return pool


def run(harness: Harness, table: str, fit: Callable[[Candidate, Rows], Scorer]) -> Result:
    frame = harness.read(table)
    frame = frame.sample(min(ROWS, len(frame)), random_state=0)
    labels, rows = frame.pop("label").to_numpy() == 1, frame.to_numpy(np.float64)
    rows = (rows - rows.min(axis=0)) / np.maximum(np.ptp(rows, axis=0), 1e-12)
    (split, compared_lines), share = split_table(rows, None, seed=0), float(labels.mean())
    lines = compared_lines[len(split.sampled) :]
    judged, copy = rows[lines], rows[lines]
    planted = Injector(judged, rows.shape[1]).plant("mix", share, np.random.default_rng(0))
    # The whole copy is scored, since several of PyOD's scores depend on the batch.
    copy[planted.positions] = planted.rows
    pool = score_pool(fit, split.training.rows, [judged, copy])
    scores, copy_scores = np.stack(list(pool.values()), axis=1)
    flags, is_planted = flag_top(scores, share), np.isin(np.arange(len(copy)), planted.positions)
    metrics = {
        "centrality": round_robin(flags),
        "injection": f1_against(flag_top(copy_scores, share), is_planted),
        "cohesion": cohesion(project(judged), flags),
    }
    places = np.argsort(aggregate(metrics, Options()).orders["kemeny"])
    values = metrics | {"kemeny": -places.astype(np.float64)}
    true = dict(zip(pool, true_qualities(scores, flags, labels[lines]), strict=True))
    quality = {name: order_quality(values[name], best_first(values[name]), true) for name in ORDERS}
    return {
        **{f"Spearman, {name}": quality[name].spearman for name in ORDERS},
        "Candidates": len(pool),
        "No better than chance (ROC AUC under 0.55)": sum(q.roc_auc < 0.55 for q in true.values()),
        "Mean F1": np.mean([q.f1 for q in true.values()]),
        "Best F1": max(q.f1 for q in true.values()),
        "F1 of Kemeny's pick": quality["kemeny"].pick_quality.f1,
    }


def main() -> None:
    harness = Harness.from_arguments("stock_pool", __doc__, list(PUBLISHED_KEMENY_SPEARMAN))
    pools = {"Our pool": fit_ours, "Stock PyOD": fit_stock}
    found = harness.cached_side_by_side(
        {
            f"{table}-{fit.__name__}": partial(run, harness, table, fit)
            for fit in pools.values()
            for table in harness.tables
        }
    )
    means = {
        name: pd.DataFrame(found[f"{table}-{fit.__name__}"] for table in harness.tables).mean()
        for name, fit in pools.items()
    }
    print_table(["Mean over the tables", *means], pd.DataFrame(means).itertuples())


if __name__ == "__main__":
    main()
