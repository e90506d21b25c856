"""How the detectors of context join a table's model.

Their scores are about 0 for ordinary rows. Each is weighed so that one finding lifts a typical row
to the threshold of the other members, which then flag what they would alone.
"""

from collections.abc import Sequence

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Scores
from uoms.detectors.families.context.base import FINDING
from uoms.detectors.model.manifest import CONTEXT_SCALE, ModelMember, ScoreScaler

_STEEPNESS = 60
"""A lone leader's scale is centred on its threshold, this many units above its median. Its noise
among ordinary rows then hardly reorders the findings."""
_CAUTION = 2
"""In records, most of what a general detector flags is a large amount that suits its group. So
there its threshold is this many times as far above its median."""
_NEAR_FINDING = FINDING / 2


def joining(reads_context: Flags, judged: Floats, altered: Floats, planted: Indices) -> Flags:
    """Mark the detectors of context that find some of the faults that were planted for them."""
    before, after = (scores[:, planted] > _NEAR_FINDING for scores in (judged, altered))
    return np.asarray(reads_context & (after & ~before).any(axis=1))


def after_the_leader(merits: Floats, reads_context: Flags, joins: Flags, worth: Floats) -> Floats:
    """Place those that join the model next to its leader, by their `worth`, and the others last.

    Neither a record on other tables nor a consensus can tell the worth of one that looks elsewhere.
    """
    others = np.sort(merits[~reads_context])
    if not len(others):
        return np.asarray(worth + joins)
    lower = others[-2] if len(others) > 1 else others[-1] - 1
    joined = lower + (others[-1] - lower) * (1 + worth) / 3
    return np.where(joins, joined, np.where(reads_context, others[0] - 1 + worth / 2, merits))


def centred_on_fence(scores: Scores, fence: float, *, records: bool) -> ScoreScaler:
    median = float(np.median(scores))
    height = (fence - median) * (_CAUTION if records else 1)
    return ScoreScaler(centre=median + height, unit=height / _STEEPNESS)


def with_context(
    members: Sequence[ModelMember], height: float, context: Sequence[ModelMember]
) -> tuple[list[ModelMember], float]:
    """Add `context` to members whose threshold lies `height` above their median score.

    Return them all, and what their weights were divided by so that they add up to 1.
    """
    weight = height / float(CONTEXT_SCALE.apply(np.array(FINDING)))
    every = [*members, *(each.model_copy(update={"weight": weight}) for each in context)]
    total = sum(each.weight for each in every)
    return [each.model_copy(update={"weight": each.weight / total}) for each in every], total
