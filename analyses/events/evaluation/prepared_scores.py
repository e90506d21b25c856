"""One detector's usable scores, filtered as the options ask and aggregated into windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uoms.analyses.events.evaluation.spec import EvaluationSpec
from uoms.analyses.events.inputs.score_series import ScoreSeries
from uoms.analyses.events.metrics.aggregations import aggregate, by_name
from uoms.analyses.events.metrics.alarms import ThresholdRange, are_labels, counter, non_trigger
from uoms.analyses.events.metrics.precision_recall import by_ranges, by_windows
from uoms.analyses.events.metrics.windows import Windows, tolerance
from uoms.analyses.events.result import AtThreshold, SampleCounts
from uoms.detectors.arrays import Floats, Scores

ALPHAS = (0.2, 0.5, 0.8)
DEFAULT_ALPHA = 0.5

_BETWEEN_LABELS = 0.5


@dataclass(frozen=True)
class PreparedScores:
    spec: EvaluationSpec
    times: Floats
    given: Scores
    samples: SampleCounts

    @classmethod
    def of(cls, series: ScoreSeries, spec: EvaluationSpec) -> Self:
        """Drop and count the samples that lie in stops or belong to no window."""
        times, scores, unscored = series
        rounding = max(tolerance(times), tolerance(spec.events))
        bounds = np.array([spec.after, spec.events[-1]]) + rounding
        first, past = np.searchsorted(times, bounds, "right").tolist()
        later, stops, stopped = len(times) - past, 0, spec.in_stops(times)
        times, scores = times[first:past], scores[first:past]
        if stopped is not None:
            stops = int(np.count_nonzero(stopped[first:]))
            later -= int(np.count_nonzero(stopped[past:]))
            running = ~stopped[first:past]
            times, scores = times[running], scores[running]
        counts = SampleCounts(
            used=len(times),
            in_stops=stops,
            after_last_event=later,
            before_period=first,
            unscored=unscored,
        )
        return cls(spec, times, scores, counts)

    @cached_property
    def scores(self) -> Scores:
        """The scores to aggregate: inverted, made into alarms and filtered, if that was asked."""
        spec, options, scores = self.spec, self.spec.options, self.given
        labels = are_labels(scores)
        if options.invert:
            scores = 1 - scores if labels else -scores
        if options.alpha is None and not (options.non_trigger or options.counter_window):
            return scores
        alpha = DEFAULT_ALPHA if options.alpha is None else options.alpha
        alarms = scores == 1 if labels else ThresholdRange.of(scores).flag(scores, alpha)
        if options.counter_window and options.counter_alarms is not None:
            length = spec.ticks_in(options.counter_window)
            alarms = counter(self.times, alarms, length, options.counter_alarms)
        if options.non_trigger:
            alarms = non_trigger(self.times, alarms, spec.ticks_in(options.non_trigger))
        return alarms.astype(np.float64)

    @cached_property
    def _range(self) -> ThresholdRange:
        """The range of the thresholds. Labels are alarms already, whatever α is."""
        if are_labels(self.scores):
            return ThresholdRange(_BETWEEN_LABELS, _BETWEEN_LABELS)
        return ThresholdRange.of(self.scores)

    @cached_property
    def _above_tau(self) -> Scores:
        tau = self.spec.options.tau
        return (self.scores > (self._range.high if tau is None else tau)).astype(np.float64)

    def windows(self, length: float) -> Windows:
        pooled = self.spec.options.pool_negatives
        return Windows.cut(self.times, self.spec.events, length, pooled=pooled)

    def window_scores(self, windows: Windows) -> dict[str, Scores]:
        """Score the windows under each aggregation, the leading one first."""
        return {
            name: aggregate(how, windows, self._above_tau if how == "ccdf" else self.scores)
            for name, how in by_name(self.spec.options.aggregation).items()
        }

    def at_thresholds(self, windows: Windows, scores: Scores) -> list[AtThreshold]:
        if not len(scores):
            return []
        own, sample, gamma = ThresholdRange.of(scores), self._range, self.spec.options.gamma
        positive, ranges = windows.positive, windows.true_ranges
        return [
            AtThreshold(
                alpha=a,
                window=by_windows(own.threshold(a), own.flag(scores, a), positive),
                range=by_ranges(sample.threshold(a), sample.flag(self.scores, a), ranges, gamma),
            )
            for a in ALPHAS
        ]
