"""The classic method on arrays: three surrogates, and four ways to aggregate them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from detectors.arrays import Floats, Indices
from selection.aggregation.kemeny import TIME_LIMIT_SECONDS, Consensus, kemeny
from selection.aggregation.points import avg, best_first, borda, robust_borda
from selection.flags import flag_top
from selection.options import Aggregation, Options, Weights
from selection.surrogates import centrality
from selection.surrogates.injection import injection_f1


@dataclass(frozen=True)
class Standings:
    """Arrays with one entry per candidate; `orders` list the candidates, best first."""

    metrics: dict[str, Floats]
    weights: Weights
    points: dict[Aggregation, Floats]
    orders: dict[Aggregation, Indices]
    consensus: Consensus


def measure(
    scores: Floats,
    cohesion: Floats,
    planted: Mapping[str, tuple[Floats, Indices]],
    share: float,
    options: Options,
) -> dict[str, Floats]:
    """Every surrogate, from each candidate's scores of the judged rows and their copies."""
    flags, rng = flag_top(scores, share), np.random.default_rng(options.seed)
    variants = {
        "score_correlation": centrality.score_correlation(scores, rng),
        "round_robin": centrality.round_robin(flags),
        "majority_vote": centrality.majority_vote(flags, share),
        "sampling": centrality.sampling(flags, rng),
    } | {kind: injection_f1(*copy, share) for kind, copy in planted.items()}
    metrics = {
        "centrality": variants[options.centrality],
        "injection": variants[options.injection],
        "cohesion": cohesion,
    } | variants
    # Rounded, so that candidates with the same flags tie exactly.
    return {name: np.round(values, 10) for name, values in metrics.items()}


def aggregate(
    metrics: dict[str, Floats],
    options: Options,
    *,
    series: bool = False,
    seconds: float = TIME_LIMIT_SECONDS,
) -> Standings:
    used = options.resolve_weights(series=series)
    given = used.model_dump()
    inputs, weights = np.array([metrics[name] for name in given]), np.array(list(given.values()))
    k = options.robust_borda_k or math.ceil(inputs.shape[1] / 2)
    points: dict[Aggregation, Floats] = {
        "borda": borda(inputs, weights),
        "robust_borda": robust_borda(inputs, weights, k),
        "avg": avg(inputs, weights),
    }
    orders = {name: best_first(values, points["avg"]) for name, values in points.items()}
    consensus = kemeny(inputs, weights, orders["avg"], seconds)
    orders["kemeny"] = consensus.order
    return Standings(metrics, used, points, orders, consensus)
