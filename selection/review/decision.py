"""Decides what a revision recommends, once there are labels or verdicts."""

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Scores, State
from uoms.detectors.model.manifest import ModelMember
from uoms.detectors.model.similarity import VerdictSimilarity
from uoms.selection.aggregation.points import best_first
from uoms.selection.flags import flag_top
from uoms.selection.ranking import stability
from uoms.selection.review import learning
from uoms.selection.review.items import ReviewItems
from uoms.selection.thresholds.rules import SampleScores, plan_model
from uoms.selection.workspace.records import Decision, LabelFreeChoice

LIKENESS = "verdicts"
"""The name of the member that verdicts make."""


def decide(choice: LabelFreeChoice, items: ReviewItems, allowed: Flags) -> Decision:
    scored, request = items.scored, items.known.request
    posterior, sampled, label_free = items.posterior, items.sampled, choice.recipe.contamination
    alarm = learning.alarm_odds(posterior, label_free.value, items.verdicts)
    # An item with a verdict may be among the sampled ones too.
    counted = np.flatnonzero(~items.has_verdict | (np.arange(len(posterior.odds)) >= sampled))
    scores, options = posterior.process.scores, request.options
    orders = np.argsort(-scores[:, counted], axis=1, kind="stable")

    def expect(odds: Scores) -> Floats:
        chance = learning.chances(odds, alarm)
        chance[sampled:] = posterior.answers[: items.verdicts]
        return np.round(learning.expected_precision(orders, chance[counted]), 10)

    expected, alone = expect(posterior.odds), options.method == "classic"
    if alone:
        order = best_first(expected)
        first = int(order[allowed[order]][0])
        members, joint, likeness = [scored.member(first)], scores[first], None
    else:
        members, joint, likeness = _blend(items, allowed)
    share = float(np.mean(posterior.odds[:sampled] > alarm))
    sample = SampleScores(
        members, joint[:sampled], scored.standards[first] if alone else None, share
    )
    spec = plan_model(sample, label_free, request)
    top_share = max(spec.contamination.value, label_free.surrogate_value)
    each_top = flag_top(scores[:, :sampled], top_share)

    def chosen(odds: Scores) -> tuple[Indices, Flags]:
        order = best_first(expect(odds))
        return order, each_top[order[0]] if alone else flag_top(odds[None, :sampled], top_share)[0]

    def rerun(rng: np.random.Generator) -> tuple[Indices, Flags]:
        return chosen(posterior.resampled_odds(rng))

    agreement = choice.stability.agreement
    stable = stability.assess(
        scored.names, chosen(posterior.odds), each_top, rerun, agreement, options.seed
    )
    return Decision(spec, stable, expected, likeness)


def _blend(items: ReviewItems, allowed: Flags) -> tuple[list[ModelMember], Scores, State]:
    """Return a blend's members, its scores of the items, and the state of the verdicts' member."""
    posterior, suited = items.posterior, allowed & items.scored.blendable
    kept = (
        allowed
        & items.scored.reads_context
        & np.isin(np.arange(len(allowed)), posterior.process.blend)
    )
    weights = learning.sparse_weights(posterior, suited if suited.any() else allowed, kept)
    total = 1 + sum(weights.values())
    params = {"window": items.length, "causal": items.known.request.options.causal}
    members = [items.scored.member(i, weight / total) for i, weight in weights.items()]
    members.append(
        ModelMember(name=LIKENESS, family=VerdictSimilarity.family, params=params, weight=1 / total)
    )
    detected = np.array(list(weights.values())) @ posterior.process.scores[list(weights)]
    span = {"span": np.array(items.length)} if items.length > 1 else {}
    return members, (detected + posterior.pulled) / total, posterior.likeness | span
