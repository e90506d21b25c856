"""What a revision recommends: the label-free choice, or what labels have made of it."""

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Scores, State
from uoms.detectors.model.manifest import Member
from uoms.detectors.model.similarity import Likeness
from uoms.selection.aggregation.points import best_first
from uoms.selection.flags import flag_top
from uoms.selection.ranking import stability
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.review import learning
from uoms.selection.review.items import ReviewItems
from uoms.selection.thresholds.rules import SampleScores, plan_model
from uoms.selection.workspace.records import Choice, Decision, Request

LIKENESS = "verdicts"
"""The name of the member that verdicts make."""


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
        order = best_first(expected)
        first = int(order[allowed[order]][0])
        members, joint, likeness = [evidence.member(first)], scores[first], None
    else:
        members, joint, likeness = _blend(evidence, pieces, allowed, causal=options.causal)
    share = float(np.mean(belief.odds[:sampled] > alarm))
    sample = SampleScores(joint[:sampled], evidence.standards[first] if alone else None, share)
    recipe = plan_model(members, sample, unaided, request)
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
    return Decision(recipe, steady, expected, likeness)


def _blend(
    evidence: CandidateScores, pieces: ReviewItems, allowed: Flags, *, causal: bool
) -> tuple[list[Member], Scores, State]:
    """Return a blend's members, its scores of the items, and the state of the verdicts' member."""
    belief, suited = pieces.belief, allowed & evidence.blendable
    weights = learning.few_weights(belief, suited if suited.any() else allowed)
    total, params = 1 + sum(weights.values()), {"window": pieces.length, "causal": causal}
    members = [evidence.member(i, weight / total) for i, weight in weights.items()]
    members.append(Member(name=LIKENESS, family=Likeness.family, params=params, weight=1 / total))
    detected = np.array(list(weights.values())) @ belief.space.items.scores[list(weights)]
    span = {"span": np.array(pieces.length)} if pieces.length > 1 else {}
    return members, (detected + belief.pulled) / total, belief.likeness | span
