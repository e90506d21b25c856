"""The classic method on arrays: three surrogates, and four ways to aggregate them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.selection.aggregation.kemeny import TIME_LIMIT_SECONDS, Consensus, kemeny
from uoms.selection.aggregation.points import avg, best_first, borda, robust_borda
from uoms.selection.flags import f1_against, flag_top
from uoms.selection.options.schema import Options, Order
from uoms.selection.options.weights import Weights
from uoms.selection.ranking.validation import f1_of
from uoms.selection.surrogates import centrality
from uoms.selection.surrogates.injection import injection_f1

_REORDERED = 8


@dataclass(frozen=True)
class Aggregates:
    """Arrays with one entry per candidate; `orders` list the candidates, best first."""

    metrics: dict[str, Floats]
    weights: Weights
    points: dict[Order, Floats]
    orders: dict[Order, Indices]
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
    variants = {name: find() for name, find in _centralities(scores, flags, share, rng).items()}
    variants |= {kind: injection_f1(*copy, share) for kind, copy in planted.items()}
    metrics = {
        "centrality": variants[options.centrality],
        "injection": variants[options.injection],
        "cohesion": cohesion,
    } | variants
    # Rounded, so that candidates with the same flags tie exactly.
    return {name: np.round(values, 10) for name, values in metrics.items()}


def remeasure(
    scores: Floats,
    cohesion: Floats,
    planted: tuple[Floats, Indices],
    share: float,
    options: Options,
) -> Callable[[Indices], dict[str, Floats]]:
    """The three aggregated surrogates on any resample of the rows. Cohesion is held as it is."""
    flags, found = flag_top(scores, share), flag_top(planted[0], share)
    truth = np.isin(np.arange(scores.shape[1]), planted[1])

    def on(rows: Indices) -> dict[str, Floats]:
        rng = np.random.default_rng(options.seed)
        central = _centralities(scores[:, rows], flags[:, rows], share, rng)[options.centrality]
        values = central(), f1_against(found[:, rows], truth[rows]), cohesion
        return dict(zip(Weights.model_fields, np.round(values, 10), strict=True))

    return on


def _centralities(
    scores: Floats, flags: Flags, share: float, rng: np.random.Generator
) -> dict[str, Callable[[], Floats]]:
    return {
        "score_correlation": partial(centrality.score_correlation, scores, rng),
        "round_robin": partial(centrality.round_robin, flags),
        "majority_vote": partial(centrality.majority_vote, flags, share),
        "sampling": partial(centrality.sampling, flags, rng),
    }


def reorder(
    metrics: dict[str, Floats], order: Indices, weights: Weights, options: Options
) -> Indices:
    """The leading aggregation's `order` under other metrics. Kemeny-Young only sorts its head."""
    inputs, shares = _inputs(metrics, weights)
    points = _points(inputs, shares, options)
    if (rule := options.leading_aggregation) != "kemeny":
        return best_first(points[rule], points["avg"])
    head = order[:_REORDERED]
    again = kemeny(inputs[:, head], shares, best_first(points["avg"][head])).order
    return np.append(head[again], order[_REORDERED:])


def _inputs(metrics: dict[str, Floats], weights: Weights) -> tuple[Floats, Floats]:
    given = weights.model_dump()
    return np.array([metrics[name] for name in given]), np.array(list(given.values()))


def _points(inputs: Floats, weights: Floats, options: Options) -> dict[Order, Floats]:
    k = options.robust_borda_k or math.ceil(inputs.shape[1] / 2)
    return {
        "borda": borda(inputs, weights),
        "robust_borda": robust_borda(inputs, weights, k),
        "avg": avg(inputs, weights),
    }


def by_borda(metrics: dict[str, Floats], options: Options) -> Indices:
    """For a series with too many candidates for `aggregate`."""
    points = _points(*_inputs(metrics, options.resolve_weights(series=True)), options)
    return best_first(points["borda"], points["avg"])


def by_validation(
    unaided: Indices, tallies: Floats, rng: np.random.Generator | None = None
) -> Indices:
    """By F1 on the labelled rows, or with `rng` on a resample. The `unaided` order breaks ties."""
    return unaided[best_first(f1_of(tallies, rng)[unaided])]


def aggregate(
    metrics: dict[str, Floats],
    options: Options,
    *,
    series: bool = False,
    seconds: float = TIME_LIMIT_SECONDS,
) -> Aggregates:
    used = options.resolve_weights(series=series)
    inputs, weights = _inputs(metrics, used)
    points = _points(inputs, weights, options)
    orders = {name: best_first(values, points["avg"]) for name, values in points.items()}
    consensus = kemeny(inputs, weights, orders["avg"], seconds)
    orders["kemeny"] = consensus.order
    return Aggregates(metrics, used, points, orders, consensus)
