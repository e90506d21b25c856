"""The rules that set a model's threshold, and the choice among them.

A rule may act twice: `plan` reads a sample's scores once the members are chosen, and `derive`
gives the threshold once the model has scored all the uploaded rows.
"""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Scores, State
from uoms.detectors.base.detector import OWN_THRESHOLD
from uoms.detectors.model.manifest import ModelMember, ScoreScaler
from uoms.detectors.pipeline.elbow import TrainingScores
from uoms.selection.flags import threshold
from uoms.selection.options.schema import Options
from uoms.selection.thresholds.distribution import SERIES_FENCE, table_share
from uoms.selection.workspace.ranking import Contamination
from uoms.selection.workspace.records import ModelSpec, StoredRequest


class SampleScores(NamedTuple):
    """The chosen members' joint standard scores of a sample of the rows."""

    scores: Scores
    standard: ScoreScaler | None
    """The scale of a member that stands alone. A blend's scores are standard ones already."""
    posterior_share: float | None = None
    """The share of anomalies that labels and verdicts suggest, if there are any."""

    def to_model_scale(self, score: float) -> float:
        return self.standard.undo(score) if self.standard else score


class ModelScores(NamedTuple):
    """What a built model offers to a rule. Only `training` may hold NaN, for warm-up rows."""

    uploaded: Scores
    before_refit: Scores | None
    training: Scores
    """It is empty unless the rule `reads_training_scores`."""
    first_member_state: State
    options: Options


class Threshold(NamedTuple):
    value: float
    share: float | None = None
    """The share of the uploaded rows that it was set to flag, if it was set by one."""
    training_scores: TrainingScores | None = None


class ThresholdRule:
    """Flags above the planned fence, or without one the planned share of the rows."""

    reads_training_scores = False

    def plan(self, sample: SampleScores, share: float, series: bool) -> tuple[float, float | None]:
        """Return the share to flag, and perhaps a fence. `share` is the estimate so far."""
        return share, None

    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        if spec.fence is not None:
            return Threshold(spec.fence)
        # A refitted series has seen each row's neighbours in time, and new rows will score higher.
        # So a share never puts its threshold lower than it did before the refit.
        share, both = spec.contamination.value, (scores.uploaded, scores.before_refit)
        return Threshold(max(threshold(each, share) for each in both if each is not None), share)


class _DistributionRule(ThresholdRule):
    def plan(self, sample: SampleScores, share: float, series: bool) -> tuple[float, float | None]:
        if not series:
            return table_share(sample.scores), None
        return float(np.mean(sample.scores > SERIES_FENCE)), sample.to_model_scale(SERIES_FENCE)


class _VerdictsRule(ThresholdRule):
    def plan(self, sample: SampleScores, share: float, series: bool) -> tuple[float, float | None]:
        share = sample.posterior_share or 0.0
        return share, sample.to_model_scale(threshold(sample.scores, share)) if series else None


class _ElbowRule(ThresholdRule):
    reads_training_scores = True

    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        return elbow_threshold(scores.training, scores.options)


class _OwnRule(ThresholdRule):
    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        own = scores.first_member_state.get(OWN_THRESHOLD)
        return super().derive(spec, scores) if own is None else Threshold(float(own))


RULES = {
    "scores": _DistributionRule(),
    "verdicts": _VerdictsRule(),
    "elbow": _ElbowRule(),
    "own": _OwnRule(),
}
"""The keys are values of `Contamination.source`. Any other is a share, given or estimated."""


def rule_of(source: str) -> ThresholdRule:
    return RULES.get(source, ThresholdRule())


def elbow_threshold(training: Scores, options: Options) -> Threshold:
    """Apply the rule of Monco (2025), by which labels also rank the candidates of a grid."""
    found = TrainingScores.of(training, options.percentile)
    return Threshold(found.threshold, training_scores=found)


def plan_model(
    members: list[ModelMember],
    sample: SampleScores,
    estimate: Contamination,
    request: StoredRequest,
) -> ModelSpec:
    """Choose the rule for a model of these members, and let it plan."""
    source: str = estimate.source
    if sample.posterior_share is not None:
        source = "given" if source == "given" else "verdicts"
    elif request.options.contamination in RULES:
        source = str(request.options.contamination)
    elif request.options.reads_threshold_from_scores:
        source = "scores"
    share, fence = rule_of(source).plan(sample, estimate.value, request.timeline is not None)
    planned = estimate.model_copy(update={"value": share, "source": source})
    return ModelSpec(members=members, contamination=planned, fence=fence)
