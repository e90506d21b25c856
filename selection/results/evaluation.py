"""How good the candidates and the orders really were, where labels exist.

The label column is first read here, after the choice.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import average_precision_score, roc_auc_score

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.selection.aggregation.points import best_first
from uoms.selection.flags import f1_against, flag_top
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import Evaluation, OrderQuality, Ranking, TrueQuality


def evaluate(
    ranking: Ranking,
    workspace: Workspace,
    scored: CandidateScores,
    scores: pd.DataFrame,
    learned: Indices,
) -> None:
    """Add the evaluation to the ranking, leaving out the lines that the choice `learned` from."""
    lines = workspace.compared_lines.read()[-ranking.rows.judged :]
    request, labels = workspace.request.read(), workspace.labels.read()[lines]
    known = ~np.isnan(labels) & ~np.isin(lines, learned)
    truth = labels[known] == 1
    if truth.all() or not truth.any():
        ranking.warnings.append(
            "There is no evaluation: the labels of the judged rows do not include both an "
            "anomaly and a normal row."
        )
        return
    flags = flag_top(scored.judged, ranking.contamination.surrogate_value)
    qualities = true_qualities(scored.judged[:, known], flags[:, known], truth)
    true = dict(zip(scored.names, qualities, strict=True))
    entries = sorted(ranking.ranking, key=lambda entry: scored.names.index(entry.name))
    for entry in entries:
        entry.evaluation = true[entry.name]
    average, orders = np.array([entry.points["avg"] for entry in entries]), {}
    for metric in entries[0].metrics:
        values = np.array([entry.metrics[metric] for entry in entries])
        orders[metric] = order_quality(values, best_first(values, average), true)
    for name in entries[0].ranks:
        values = np.array([e.points.get(name, -float(e.ranks[name])) for e in entries])
        orders[name] = order_quality(values, np.argsort([e.ranks[name] for e in entries]), true)
    own = scores.iloc[lines[known]]
    heights = own["score"].fillna(scores["score"].min()).to_numpy()
    ap, roc_auc, f1 = np.mean([(q.ap, q.roc_auc, q.f1) for q in qualities], axis=0)
    ranking.evaluation = Evaluation(
        label_column=str(request.options.label_column),
        anomaly_value=str(request.anomaly_value),
        rows=len(truth),
        anomalies=int(truth.sum()),
        mean=TrueQuality(ap=ap, roc_auc=roc_auc, f1=f1),
        best=max(true, key=lambda name: true[name].f1),
        recommended=true_qualities(heights[None], own["is_anomaly"].to_numpy()[None], truth)[0],
        orders=orders,
    )


def true_qualities(scores: Floats, flags: Flags, truth: Flags) -> list[TrueQuality]:
    return [
        TrueQuality(ap=average_precision_score(truth, s), roc_auc=roc_auc_score(truth, s), f1=f1)
        for s, f1 in zip(scores, f1_against(flags, truth), strict=True)
    ]


def order_quality(values: Floats, order: Indices, true: Mapping[str, TrueQuality]) -> OrderQuality:
    """Judge an `order` of the candidates, and the `values` behind it, against their true F1."""
    f1 = np.array([quality.f1 for quality in true.values()])
    varied = np.ptp(values) > 0 and np.ptp(f1) > 0
    pick = list(true)[order[0]]
    places, true_places = np.argsort(order), np.argsort(best_first(f1))

    def same_part(parts: int) -> float:
        return float(np.mean(places * parts // len(f1) == true_places * parts // len(f1)))

    return OrderQuality(
        kendall=stats.kendalltau(values, f1).statistic if varied else None,
        spearman=stats.spearmanr(values, f1).statistic if varied else None,
        pearson=stats.pearsonr(values, f1).statistic if varied else None,
        same_half=same_part(2),
        same_quartile=same_part(4),
        pick=pick,
        pick_quality=true[pick],
        beats_or_ties=float(np.mean(true[pick].f1 >= f1)),
        is_best=bool(true[pick].f1 >= f1.max()),
    )
