"""How the detectors of context join a table's model.

Their scores are about 0 for ordinary rows. Each is weighed so that one finding lifts a typical row
to the threshold of the other members, which then flag what they would alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.families.context.base import NEAR_FINDING
from uoms.detectors.model.manifest import STANDARD_FINDING, ModelMember, ScoreScaler
from uoms.selection.thresholds.fence import TableScores
from uoms.selection.thresholds.rules import SampleScores

_STEEPNESS = 60
"""A lone leader's scale is centred on its threshold, this many units above its median. Its noise
among ordinary rows then hardly reorders the findings."""
_CAUTION = 1.5
"""In records, most of what a general detector flags is a large amount that suits its group. So
there a row must be this many times as far out, unless it is in a group that stands apart."""


def joining(reads_context: Flags, judged: Floats, altered: Floats, planted: Indices) -> Flags:
    """Mark the detectors of context that find some of the faults that were planted for them."""
    before, after = (scores[:, planted] > NEAR_FINDING for scores in (judged, altered))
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


def with_context(
    base: SampleScores | None, context: Sequence[ModelMember], scores: Floats, *, records: bool
) -> SampleScores:
    """Add `context` to the `base`. `scores` are the sample's, with one member of either per row."""
    members, fence, height = list[ModelMember](), 1.0, 1.0
    if base is not None:
        members, own = base.members, base.on_model_scale()
        fence = TableScores.of(own, members).fence(_CAUTION if records else 1)
        height = fence - float(np.median(own))
        if base.standard:
            scale = ScoreScaler(centre=fence, unit=height / _STEEPNESS)
            members = [members[0].model_copy(update={"standard": scale})]
            fence, height = 0.0, math.asinh(_STEEPNESS)
    weight = height / STANDARD_FINDING
    members = [*members, *(each.model_copy(update={"weight": weight}) for each in context)]
    total = sum(each.weight for each in members)
    members = [each.model_copy(update={"weight": each.weight / total}) for each in members]
    joint = np.sum(list(map(ModelMember.contribution, members, scores)), axis=0)
    return SampleScores(members, joint, None, fence=fence / total)
