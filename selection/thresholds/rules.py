"""The rules that set a model's threshold, and the choice among them.

A rule may act twice: `plan` reads a sample's scores once the members are chosen, and `derive`
gives the threshold once the model has scored all the uploaded rows.
"""

from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import Scores, State
from uoms.detectors.base.detector import OWN_THRESHOLD, UnsuitableError
from uoms.detectors.families.context.base import FINDING
from uoms.detectors.model.manifest import ModelMember, ScoreScaler
from uoms.detectors.pipeline.elbow import TrainingScores
from uoms.selection.flags import threshold
from uoms.selection.options.schema import Options
from uoms.selection.thresholds.alarm_rate import NormalScores
from uoms.selection.thresholds.fence import TableScores
from uoms.selection.thresholds.legacy import SERIES_FENCE, table_share
from uoms.selection.thresholds.series_fence import series_fence
from uoms.selection.workspace.ranking import Contamination
from uoms.selection.workspace.records import ModelSpec, StoredRequest


class SampleScores(NamedTuple):
    """The chosen members' joint standard scores of a sample of the rows."""

    members: list[ModelMember]
    scores: Scores
    standard: ScoreScaler | None
    """The scale of a member that stands alone. A blend's scores are standard ones already."""
    posterior_share: float | None = None
    """The share of anomalies that labels and verdicts suggest, if there are any."""
    fence: float | None = None
    """The default threshold of a blend with detectors of context, which are weighed by it."""

    def to_model_scale(self, score: float) -> float:
        return self.standard.undo(score) if self.standard else score

    def on_model_scale(self) -> Scores:
        own = self.standard
        return own.centre + own.unit * np.sinh(self.scores) if own else self.scores


class ModelScores(NamedTuple):
    """What a built model offers to a rule. Only `training` may hold NaN, for warm-up rows."""

    uploaded: Scores
    normal: NormalScores | None
    """Of the normal rows that it did not train on, if there are any."""
    series_fence: float | None
    before_refit: Scores | None
    training: Scores
    """It is empty unless the rule `reads_training_scores`."""
    first_member_state: State
    request: StoredRequest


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


class _LegacyRule(ThresholdRule):
    def plan(self, sample: SampleScores, share: float, series: bool) -> tuple[float, float | None]:
        if not series:
            return table_share(sample.scores), None
        return float(np.mean(sample.scores > SERIES_FENCE)), sample.to_model_scale(SERIES_FENCE)


class _ScoresRule(ThresholdRule):
    def plan(self, sample: SampleScores, share: float, series: bool) -> tuple[float, float | None]:
        scores, members = sample.on_model_scale(), sample.members
        if sample.fence is not None:
            fence = sample.fence
        elif members[0].reads_context:
            fence = FINDING
        elif series:
            fence = series_fence(scores, members, sample.standard)
        else:
            fence = TableScores.of(scores, members).fence()
        return float(np.mean(scores > fence)), fence

    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        # With no fence planned, this is an exported candidate, which keeps the recommended share.
        # Findings of context must not lift the threshold, however many there are.
        if spec.fence is None or any(member.reads_context for member in spec.members):
            return super().derive(spec, scores)
        if scores.series_fence is not None:
            return Threshold(scores.series_fence)
        return Threshold(TableScores.of(scores.uploaded, spec.members).fence())


class _AlarmRateRule(ThresholdRule):
    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        if scores.normal is None:
            raise UnsuitableError("gave no score to a row that it did not train on")
        timeline = scores.request.timeline
        rate = scores.request.options.false_alarm_rate(series=timeline is not None)
        assert rate is not None
        return Threshold(scores.normal.threshold(rate, timeline))


class _VerdictsRule(ThresholdRule):
    def plan(self, sample: SampleScores, share: float, series: bool) -> tuple[float, float | None]:
        share = sample.posterior_share or 0.0
        return share, sample.to_model_scale(threshold(sample.scores, share)) if series else None


class _ElbowRule(ThresholdRule):
    reads_training_scores = True

    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        return elbow_threshold(scores.training, scores.request.options)


class _OwnRule(ThresholdRule):
    def derive(self, spec: ModelSpec, scores: ModelScores) -> Threshold:
        own = scores.first_member_state.get(OWN_THRESHOLD)
        return super().derive(spec, scores) if own is None else Threshold(float(own))


RULES = {
    "scores": _ScoresRule(),
    "legacy": _LegacyRule(),
    "alarm_rate": _AlarmRateRule(),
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


def plan_model(sample: SampleScores, estimate: Contamination, request: StoredRequest) -> ModelSpec:
    """Choose the rule for a model of the sample's members, and let it plan."""
    options, share, fence = request.options, estimate.value, None
    source: str = estimate.source
    series = request.timeline is not None
    if request.kept_threshold is not None and sample.posterior_share is None:
        source, fence = "fixed", request.kept_threshold
    elif (rate := options.false_alarm_rate(series=series)) is not None:
        source, share = "alarm_rate", share if isinstance(rate, str) else rate
    elif sample.posterior_share is not None:
        source = "given" if source == "given" else "verdicts"
    elif options.contamination in RULES:
        source = str(options.contamination)
    elif options.reads_threshold_from_scores:
        source = "scores"
    if fence is None:
        share, fence = rule_of(source).plan(sample, share, series)
    planned = estimate.model_copy(update={"value": share, "source": source})
    return ModelSpec(members=sample.members, contamination=planned, fence=fence)
