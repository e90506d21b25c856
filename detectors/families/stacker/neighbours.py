"""A row's distances to a sample of the training rows, under several scalings at once.

Arrays hold one scaling per entry of their first axis: a row alone would otherwise spend its time
on NumPy's calls. Distances are exact, for the reasons in `detectors/neighbours/distances.py`.
"""

import numpy as np

from uoms.detectors.arrays import TINY, Flags, Floats, State, product_buffer, squared_norms
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.partial_sort import DISTANCE, POSITION, Keys

NAMES = (
    *("nearest", "2 nearest", "10 nearest", "25 nearest"),
    *("2 central", "10 central", "eighth", "half", "remote share", "group"),
    *("lof 3", "lof 10", "lof 25", "neighbours' eighth", "residual"),
)

_DEEPEST, _NEAR = 25, 10


def find_central(views: Floats, share: float) -> Flags:
    """Mark the `share` of the rows that lie nearest to an eighth of the central ones."""
    norms, count = squared_norms(views), views.shape[1]
    squared = norms[:, :, None] + norms[:, None] - 2 * views @ views.transpose(0, 2, 1)
    central, kept = np.ones(norms.shape, np.bool_), max(min(count, 4), round(share * count))
    for _ in range(2 * (kept < count)):
        among = np.where(central[:, None], squared, np.inf).astype(np.float32)
        reach = np.sort(among)[..., max(1, count // 8)]
        central = reach.argsort(kind="stable").argsort() < kept
    return central


class NeighbourScores:
    """The central rows of the sample come first in each scaling, and the remote ones after."""

    def __init__(self, state: State) -> None:
        self._state, points = state, state["points"]
        views, count, _ = points.shape
        self._central, self._deepest = int(state["central"]), min(_DEEPEST, count - 1)
        lifted = [-2 * points, np.ones((views, count, 1)), squared_norms(points)[..., None]]
        self._lifted = np.ascontiguousarray(np.concatenate(lifted, axis=2).transpose(0, 2, 1))
        self._positions = np.arange(views * count).reshape(views, 1, count)
        self._ranks = np.minimum([max(1, count // 8), count // 2], self._central - 1)
        self._central_means = _means_of_first([2, 10], min(_NEAR, self._central - 1))
        self._means = _means_of_first([1, 2, 10, 25], self._deepest)
        self._lof_means = _means_of_first([3, 10, 25], self._deepest)

    @classmethod
    def learn(cls, views: Floats, central: Flags) -> State:
        order = np.argsort(~central, kind="stable")
        grids = [ReferencePoints.of(view[own]) for view, own in zip(views, order, strict=True)]
        state: State = {
            "points": np.array([grid.points for grid in grids]),
            "origins": np.array([grid.origin[None] for grid in grids]),
            "steps": np.array([[[grid.step]] for grid in grids]),
            "rows": order.ravel(),
            "central": np.array(central[0].sum()),
        }
        own = cls(state)
        _, near, _, wide = own._search(state["points"])
        means = near @ own._lof_means
        # Ratios of distances need a floor, or any row beside duplicates would outscore all.
        usual = [each[each > 0] for each in near[..., :_NEAR].mean(axis=2)]
        floors = [np.quantile(each, 0.1) if len(each) else 2.0**13 for each in usual]
        return state | {
            "radii": np.concatenate([means, wide[..., :1]], axis=2).reshape(-1, 4),
            "floors": np.reshape(floors, (-1, 1, 1)),
        }

    def _search(self, snapped: Floats) -> tuple[Keys, Floats, Floats, Floats]:
        """Return the nearest points, their distances, the central ones', and two wide ones."""
        norms = squared_norms(snapped)[..., None]
        lifted = np.concatenate([snapped, norms, np.ones_like(norms)], axis=2)
        squared = product_buffer(*snapped.shape[:2], self._lifted.shape[2])
        keys = np.matmul(lifted, self._lifted, out=squared).view(np.int64)
        keys &= DISTANCE
        keys |= self._positions
        central, remote = keys[..., : self._central], keys[..., self._central :]
        central.sort()
        remote.sort()
        heads = [part[..., : self._deepest + 1] for part in (central, remote)]
        both = np.sort(np.concatenate(heads, axis=2))[..., : self._deepest + 1]
        nearest, inner = _without_match(both), _without_match(central[..., : _NEAR + 1])
        distances = map(_distances, (nearest, inner, central.take(self._ranks, axis=2)))
        return nearest & POSITION, next(distances), next(distances), next(distances)

    def score(self, views: Floats) -> tuple[Floats, Floats, Keys]:
        """Return the scores in `NAMES`, the cells less their neighbours' mean, and those rows."""
        state, count = self._state, self._state["points"].shape[1]
        snapped = np.rint((views - state["origins"]) / state["steps"])
        positions, near, inner, wide = self._search(snapped)
        close, floors, radii = positions[..., :_NEAR], state["floors"], state["radii"]
        mean = self._means[:_NEAR, 2]
        points = state["points"].reshape(-1, views.shape[2])
        residuals = snapped - mean @ points.take(close, axis=0)
        theirs = radii.take(positions, axis=0)
        usual = np.einsum("vrkj,kj->vrj", theirs[..., :3], self._lof_means)
        means = near @ self._means
        scores = [
            means,
            inner @ self._central_means,
            wide,
            ((close % count >= self._central) @ mean)[..., None],
            np.log((wide[..., :1] + floors) / (means[..., 2:3] + floors)),
            np.log((near @ self._lof_means + floors) / (usual + floors)),
            (theirs[..., :_NEAR, 3] @ mean)[..., None],
            np.sqrt(squared_norms(residuals) + TINY)[..., None],
        ]
        return np.concatenate(scores, axis=2), residuals * state["steps"], state["rows"].take(close)


def _means_of_first(counts: list[int], depth: int) -> Floats:
    """Make the matrix that turns `depth` sorted values into the mean of each of their heads."""
    taken = np.arange(depth)[:, None] < counts
    return np.asarray(taken / taken.sum(axis=0))


def _without_match(keys: Keys) -> Keys:
    """Leave out one exact match, so that a training row scores as a new one, or else the last."""
    return np.where(keys[..., :1] <= POSITION, keys[..., 1:], keys[..., :-1])


def _distances(keys: Keys) -> Floats:
    return np.sqrt((keys & DISTANCE).view(np.float64))
