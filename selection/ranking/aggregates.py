"""The classic method: the surrogates' values, and four ways to aggregate them."""

import math
from dataclasses import dataclass

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.selection.aggregation.kemeny import TIME_LIMIT_SECONDS, Consensus, kemeny
from uoms.selection.aggregation.points import avg, best_first, borda, robust_borda
from uoms.selection.options.schema import Options, Order
from uoms.selection.options.weights import Weights
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.ranking.validation import f1_of
from uoms.selection.surrogates.base import SurrogateInputs
from uoms.selection.workspace.folder import Workspace

_REORDERED = 8


@dataclass(frozen=True)
class Aggregates:
    """Arrays with one entry per candidate; `orders` list the candidates, best first."""

    metrics: dict[str, Floats]
    weights: Weights
    points: dict[Order, Floats]
    orders: dict[Order, Indices]
    consensus: Consensus


class SurrogateMetrics:
    """Measures the candidates by every surrogate, on the judged rows or on a resample of them."""

    def __init__(self, workspace: Workspace, scores: CandidateScores) -> None:
        self._surrogates, self._arrays = workspace.read_surrogates(), scores.arrays
        self._options = workspace.request.read().options
        self._share = workspace.calibration.read().contamination.surrogate_value
        self._flags: dict[str, Flags] = {}

    def measure(self, resample: Indices | None = None) -> dict[str, Floats]:
        """Give each surrogate under its name, and without a resample all its variants too."""
        chosen, measured = {}, dict[str, Floats]()
        for each in self._surrogates:
            rng = np.random.default_rng(self._options.seed)
            rows = slice(None) if resample is None else resample
            inputs = SurrogateInputs(self._arrays, self._share, rng, rows, self._flags)
            variants = each.variants or (each.name,)
            wanted = getattr(self._options, each.name) if each.variants else each.name
            for variant in variants if resample is None else [wanted]:
                # Rounded, so that candidates with the same flags tie exactly.
                measured[variant] = np.round(each.measure(inputs, variant), 10)
            chosen[each.name] = measured[wanted]
        return chosen | measured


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
    given = {name: weight for name, weight in weights if name in metrics}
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
    used = used.model_copy(update={name: 0.0 for name, _ in used if name not in metrics})
    inputs, weights = _inputs(metrics, used)
    points = _points(inputs, weights, options)
    orders = {name: best_first(values, points["avg"]) for name, values in points.items()}
    consensus = kemeny(inputs, weights, orders["avg"], seconds)
    orders["kemeny"] = consensus.order
    return Aggregates(metrics, used, points, orders, consensus)
