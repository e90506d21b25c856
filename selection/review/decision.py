"""What a revision recommends: the label-free choice, or what labels have made of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Scores, State
from uoms.detectors.model.manifest import Member
from uoms.detectors.model.similarity import Likeness
from uoms.selection.aggregation.points import best_first
from uoms.selection.flags import flag_top, threshold
from uoms.selection.ranking import stability
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.review import learning
from uoms.selection.review.items import ReviewItems
from uoms.selection.workspace.ranking import Stability
from uoms.selection.workspace.recipe import Recipe
from uoms.selection.workspace.records import Choice, Request

LIKENESS = "verdicts"
"""The name of the member that verdicts make."""


@dataclass(frozen=True)
class Decision:
    recipe: Recipe
    stability: Stability
    expected: Floats | None = None
    """With labels, each candidate's expected average precision, which orders them."""
    likeness: State | None = None


class _Made(NamedTuple):
    """A model's members, before it has a threshold."""

    members: list[Member]
    scores: Scores
    """Of the review's items."""
    to_model_scale: Callable[[float], float] = float
    likeness: State | None = None


def decide(
    choice: Choice, evidence: CandidateScores, pieces: ReviewItems, request: Request, allowed: Flags
) -> Decision:
    belief, sampled, unaided = pieces.belief, pieces.sampled, choice.recipe.contamination
    alarm = learning.alarm_odds(belief, unaided.value, pieces.verdicts)
    # An item with a verdict may be among the sampled ones too.
    counted = np.flatnonzero(~pieces.has_verdict | (np.arange(len(belief.odds)) >= sampled))
    scores, options = belief.space.items.scores, request.options
    orders = np.argsort(-scores[:, counted], axis=1, kind="stable")

    def expect(odds: Scores) -> Floats:
        chance = learning.chances(odds, alarm)
        chance[sampled:] = belief.answers[: pieces.verdicts]
        return np.round(learning.expected_precision(orders, chance[counted]), 10)

    expected, alone = expect(belief.odds), options.method == "classic"
    if alone:
        made = _best_alone(evidence, pieces, best_first(expected), allowed)
    else:
        made = _blend(evidence, pieces, allowed, causal=options.causal)

    recipe = Recipe(members=made.members, contamination=unaided)
    if unaided.source != "given":
        share = float(np.mean(belief.odds[:sampled] > alarm))
        recipe.contamination = unaided.model_copy(update={"value": share, "source": "verdicts"})
        if request.timeline is not None:
            recipe.fence = made.to_model_scale(threshold(made.scores[:sampled], share))

    top_share = max(recipe.contamination.value, unaided.surrogate_value)
    each_top = flag_top(scores[:, :sampled], top_share)

    def chosen(odds: Scores) -> tuple[Indices, Flags]:
        order = best_first(expect(odds))
        return order, each_top[order[0]] if alone else flag_top(odds[None, :sampled], top_share)[0]

    def rerun(rng: np.random.Generator) -> tuple[Indices, Flags]:
        # The Bayesian bootstrap (Rubin, 1981): no verdict drops out altogether.
        return chosen(belief.odds_with(belief.trust * rng.exponential(size=len(belief.trust))))

    agreement = choice.stability.agreement
    steady = stability.assess(
        evidence.names, chosen(belief.odds), each_top, rerun, agreement, options.seed
    )
    return Decision(recipe, steady, expected, made.likeness)


def _best_alone(
    evidence: CandidateScores, pieces: ReviewItems, order: Indices, allowed: Flags
) -> _Made:
    first = int(order[allowed[order]][0])
    scores = pieces.belief.space.items.scores[first]
    return _Made([evidence.member(first)], scores, evidence.standards[first].undo)


def _blend(
    evidence: CandidateScores, pieces: ReviewItems, allowed: Flags, *, causal: bool
) -> _Made:
    belief, suited = pieces.belief, allowed & evidence.blendable
    weights = learning.few_weights(belief, suited if suited.any() else allowed)
    total, params = 1 + sum(weights.values()), {"window": pieces.length, "causal": causal}
    members = [evidence.member(i, weight / total) for i, weight in weights.items()]
    members.append(Member(name=LIKENESS, family=Likeness.family, params=params, weight=1 / total))
    detected = np.array(list(weights.values())) @ belief.space.items.scores[list(weights)]
    span = {"span": np.array(pieces.length)} if pieces.length > 1 else {}
    return _Made(members, (detected + belief.pulled) / total, likeness=belief.likeness | span)
