"""Where a model's threshold goes: by its rule, at its fence, or above a share of the rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Scores, State
from uoms.detectors.base.detector import OWN_THRESHOLD
from uoms.detectors.pipeline.elbow import TrainingScores
from uoms.selection.flags import threshold
from uoms.selection.workspace.recipe import Recipe


class Threshold(NamedTuple):
    value: float
    contamination: float
    """The share of the uploaded rows that it stands for."""
    training_scores: TrainingScores | None = None


def set_threshold(
    recipe: Recipe,
    scores: Scores,
    scores_before_refit: Scores | None,
    first_state: State,
    weigh_training: Callable[[], TrainingScores],
) -> Threshold:
    """The scores are of the uploaded rows, and `first_state` is that of the first member.

    A series that was refitted has seen each row's neighbours in time, and new rows will score
    higher. So a share never puts its threshold lower than it did before the refit.
    """
    rule, share = recipe.contamination.source, recipe.contamination.value

    def at(value: float, training_scores: TrainingScores | None = None) -> Threshold:
        return Threshold(value, float(np.mean(_known(scores) > value)), training_scores)

    if rule == "elbow":
        usual = weigh_training()
        return at(usual.threshold, usual)
    if rule == "own" and OWN_THRESHOLD in first_state:
        return at(float(first_state[OWN_THRESHOLD]))
    if recipe.fence is not None:
        return at(recipe.fence)
    value = threshold(_known(scores), share)
    if scores_before_refit is not None:
        value = max(value, threshold(_known(scores_before_refit), share))
    return Threshold(value, share)


def _known(scores: Scores) -> Scores:
    return scores[~np.isnan(scores)]
