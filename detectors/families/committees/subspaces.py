"""The columns that a member reads, and how they are rotated."""

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, State, spread, standardised
from uoms.detectors.base.detector import Params
from uoms.detectors.families.committees.settings import RotationParams


def draw_subspaces(rows: Rows, members: int, params: Params, rng: np.random.Generator) -> State:
    """Draw each member's columns and, if the settings ask for one, their rotation."""
    rotates = isinstance(params, RotationParams)
    drawn = {"mean": rows.mean(axis=0), "scale": spread(rows)} if rotates else {}
    for index in range(members):
        drawn[f"features.{index}"] = features = draw_features(rows.shape[1], rng)
        if isinstance(params, RotationParams):
            own = standardised(rows, drawn)[:, features]
            drawn[f"rotation.{index}"] = draw_rotation(own, params.groups, params.fraction, rng)
    return drawn


def draw_features(columns: int, rng: np.random.Generator) -> Indices:
    """Draw from half the columns to all but one, in their order."""
    count = rng.integers(max(1, columns // 2), columns)
    return np.sort(rng.choice(columns, count, replace=False))


def draw_rotation(rows: Rows, groups: int, fraction: float, rng: np.random.Generator) -> Floats:
    """Each random group of columns turns onto all the principal axes of its own sample of rows."""
    count, width = rows.shape
    rotation = np.zeros((width, width))
    for part in np.array_split(rng.permutation(width), max(1, min(groups, width // 2))):
        group = np.sort(part)
        sample = rows[rng.permutation(count)[: max(2, round(fraction * count))]][:, group]
        centred = sample - sample.mean(axis=0)
        axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
        # An axis has no sign of its own, and libraries differ in the one they give it.
        largest = axes[np.abs(axes).argmax(axis=0), np.arange(len(group))]
        rotation[np.ix_(group, group)] = axes * np.sign(largest)
    return rotation
