"""What a revision recommends: the label-free choice, or what labels have made of it."""

from dataclasses import dataclass

import numpy as np

from detectors.arrays import Flags, Floats, Indices, Scores, State
from detectors.likeness import Likeness
from detectors.manifest import Member
from selection import stability
from selection.aggregation.points import best_first
from selection.evidence import Evidence
from selection.flags import flag_top, threshold
from selection.options import Options
from selection.ranking import Stability
from selection.recipe import Recipe
from selection.records import Choice
from selection.review import lessons
from selection.review.pieces import Pieces

LIKENESS = "verdicts"
"""The name of the member that verdicts make."""


@dataclass(frozen=True)
class Decision:
    recipe: Recipe
    stability: Stability
    expected: Floats | None = None
    """With labels, each candidate's expected average precision, which orders them."""
    likeness: State | None = None


def decide(
    choice: Choice,
    evidence: Evidence,
    pieces: Pieces,
    options: Options,
    allowed: Flags,
    *,
    series: bool,
) -> Decision:
    belief, sampled, unaided = pieces.belief, pieces.sampled, choice.recipe.contamination
    alarm = lessons.alarm_odds(belief, unaided.value, pieces.verdicts)
    # An item with a verdict may be among the sampled ones too.
    counted = np.flatnonzero(~pieces.has_verdict | (np.arange(len(belief.odds)) >= sampled))
    scores = belief.space.items.scores
    orders = np.argsort(-scores[:, counted], axis=1, kind="stable")

    def expect(odds: Scores) -> Floats:
        chance = lessons.chances(odds, alarm)
        chance[sampled:] = belief.answers[: pieces.verdicts]
        return np.round(lessons.expected_precision(orders, chance[counted]), 10)

    expected, likeness = expect(belief.odds), None
    order = best_first(expected)
    if options.method == "classic":
        first = int(order[allowed[order]][0])
        members, modelled = [evidence.member(first)], scores[first]
    else:
        weights = lessons.few_weights(
            belief, suited if (suited := allowed & evidence.blendable).any() else allowed
        )
        total = 1 + sum(weights.values())
        members = [evidence.member(i, weight / total) for i, weight in weights.items()]
        params = {"window": pieces.length, "causal": options.causal}
        members.append(
            Member(name=LIKENESS, family=Likeness.family, params=params, weight=1 / total)
        )
        modelled = (
            np.array(list(weights.values())) @ scores[list(weights)] + belief.pulled
        ) / total
        likeness = belief.likeness | (
            {"span": np.array(pieces.length)} if pieces.length > 1 else {}
        )

    recipe = Recipe(members=members, contamination=unaided)
    if unaided.source != "given":
        share = float(np.mean(belief.odds[:sampled] > alarm))
        recipe.contamination = unaided.model_copy(update={"value": share, "source": "verdicts"})
        if series:
            fence = threshold(modelled[:sampled], share)
            recipe.fence = fence if likeness else evidence.standards[first].undo(fence)

    top_share = max(recipe.contamination.value, unaided.surrogate_value)
    each_top = flag_top(scores[:, :sampled], top_share)

    def chosen(odds: Scores) -> tuple[Indices, Flags]:
        again = best_first(expect(odds))
        return again, flag_top(odds[None, :sampled], top_share)[0] if likeness else each_top[
            again[0]
        ]

    def rerun(rng: np.random.Generator) -> tuple[Indices, Flags]:
        # The Bayesian bootstrap (Rubin, 1981): no verdict drops out altogether.
        return chosen(belief.odds_with(belief.trust * rng.exponential(size=len(belief.trust))))

    agreement = choice.stability.agreement
    steady = stability.assess(
        evidence.names, chosen(belief.odds), each_top, rerun, agreement, options.seed
    )
    return Decision(recipe, steady, expected, likeness)
