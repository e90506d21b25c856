"""The classic method: the surrogates' values, and four ways to aggregate them."""

import math
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.selection.aggregation.kemeny import TIME_LIMIT_SECONDS, Consensus, kemeny
from uoms.selection.aggregation.points import avg, best_first, borda, robust_borda
from uoms.selection.options.schema import Options, Order
from uoms.selection.options.weights import Weights
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.surrogates.base import SurrogateInputs
from uoms.selection.surrogates.injection import CONTEXT
from uoms.selection.workspace.folder import Workspace

_REORDERED = 8


class Aggregates(NamedTuple):
    """The arrays have one entry per candidate; `orders` list the candidates, best first."""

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

    @property
    def planted_in_context(self) -> Indices:
        """The positions among the judged rows that were given a fault of context."""
        copies = {name: copy for each in self._surrogates for name, copy in each.copies().items()}
        return copies[CONTEXT].positions if CONTEXT in copies else np.empty(0, np.intp)

    def measure(self, resample: Indices | None = None) -> dict[str, Floats]:
        """Give each surrogate under its name, and without a resample all its variants too."""
        chosen, measured = {}, dict[str, Floats]()
        rows = slice(None) if resample is None else resample
        for each in self._surrogates:
            rng = np.random.default_rng(self._options.seed)
            inputs = SurrogateInputs(self._arrays, self._share, rng, rows, self._flags)
            wanted = getattr(self._options, each.name) if each.variants else each.name
            for variant in each.reported if resample is None else [wanted]:
                # Rounded, so that candidates with the same flags tie exactly.
                measured[variant] = np.round(each.measure(inputs, variant), 10)
            chosen[each.name] = measured[wanted]
        return chosen | measured


def aggregate(
    metrics: dict[str, Floats],
    options: Options,
    *,
    series: bool = False,
    seconds: float = TIME_LIMIT_SECONDS,
) -> Aggregates:
    used = options.resolve_weights(series=series)
    used = used.model_copy(update={name: 0.0 for name, _ in used if name not in metrics})
    inputs, weights, points = _points(metrics, used, options)
    orders = {name: best_first(values, points["avg"]) for name, values in points.items()}
    consensus = kemeny(inputs, weights, orders["avg"], seconds)
    return Aggregates(metrics, used, points, orders | {"kemeny": consensus.order}, consensus)


def reorder(metrics: dict[str, Floats], order: Indices, used: Weights, options: Options) -> Indices:
    """Redo the leading `order` with other metrics. Kemeny-Young sorts only its head again."""
    inputs, weights, points = _points(metrics, used, options)
    if (rule := options.leading_aggregation) != "kemeny":
        return best_first(points[rule], points["avg"])
    head = order[:_REORDERED]
    again = kemeny(inputs[:, head], weights, best_first(points["avg"][head])).order
    return np.append(head[again], order[_REORDERED:])


def by_borda(metrics: dict[str, Floats], options: Options) -> Indices:
    """Order the candidates of a series, where they are too many for `aggregate`."""
    *_, points = _points(metrics, options.resolve_weights(series=True), options)
    return best_first(points["borda"], points["avg"])


def _points(
    metrics: dict[str, Floats], used: Weights, options: Options
) -> tuple[Floats, Floats, dict[Order, Floats]]:
    """Return the surrogates as a matrix, their weights, and the points by each aggregation."""
    given = {name: weight for name, weight in used if name in metrics}
    inputs, weights = np.array([metrics[name] for name in given]), np.array(list(given.values()))
    k = options.robust_borda_k or math.ceil(inputs.shape[1] / 2)
    points: dict[Order, Floats] = {"borda": borda(inputs, weights)}
    points |= {"robust_borda": robust_borda(inputs, weights, k), "avg": avg(inputs, weights)}
    return inputs, weights, points


def by_validation(order: Indices, f1: Floats) -> Indices:
    """Sort the candidates by their F1 on the labelled rows. The label-free `order` breaks ties."""
    return order[best_first(f1[order])]
