"""How good the candidates and the orders really were, where labels exist."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats
from sklearn.metrics import average_precision_score, roc_auc_score

from detectors.arrays import Flags, Floats, Indices
from selection.aggregation.points import best_first
from selection.flags import f1_against
from selection.ranking import OrderQuality, TrueQuality


def true_qualities(scores: Floats, flags: Flags, truth: Flags) -> list[TrueQuality]:
    return [
        TrueQuality(ap=average_precision_score(truth, s), roc_auc=roc_auc_score(truth, s), f1=f1)
        for s, f1 in zip(scores, f1_against(flags, truth), strict=True)
    ]


def mean_quality(qualities: Sequence[TrueQuality]) -> TrueQuality:
    ap, roc_auc, f1 = np.mean([(q.ap, q.roc_auc, q.f1) for q in qualities], axis=0)
    return TrueQuality(ap=ap, roc_auc=roc_auc, f1=f1)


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
