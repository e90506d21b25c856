"""One detector, judged at every window length and under every aggregation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uoms.analyses.events.aggregations import aggregate, name_all
from uoms.analyses.events.alarms import Levels, are_labels, counter, non_trigger
from uoms.analyses.events.plan import Plan
from uoms.analyses.events.result import AtThreshold, Samples
from uoms.analyses.events.thresholds import by_ranges, by_windows
from uoms.analyses.events.tracks import Track
from uoms.analyses.events.windows import Windows, slack
from uoms.detectors.arrays import Flags, Floats, Scores

ALPHAS = (0.2, 0.5, 0.8)
USUAL_ALPHA = 0.5

_BETWEEN_LABELS = 0.5


def usable(track: Track, plan: Plan) -> tuple[Floats, Scores, Samples]:
    """Without the samples in stops, and those that belong to no window."""
    times, scores, unscored = track
    bounds = np.array([plan.after, plan.events[-1]]) + max(slack(times), slack(plan.events))
    first, past = np.searchsorted(times, bounds, "right").tolist()
    later, stops, stopped = len(times) - past, 0, plan.in_stops(times)
    times, scores = times[first:past], scores[first:past]
    if stopped is not None:
        stops = int(np.count_nonzero(stopped[first:]))
        later -= int(np.count_nonzero(stopped[past:]))
        running = ~stopped[first:past]
        times, scores = times[running], scores[running]
    counts = Samples(
        used=len(times),
        in_stops=stops,
        after_last_event=later,
        before_period=first,
        unscored=unscored,
    )
    return times, scores, counts


@dataclass(frozen=True)
class Trial:
    plan: Plan
    times: Floats
    given: Scores
    samples: Samples

    @classmethod
    def of(cls, track: Track, plan: Plan) -> "Trial":
        return cls(plan, *usable(track, plan))

    @cached_property
    def scores(self) -> Scores:
        """As they are aggregated: inverted, made into alarms and filtered, if that was asked."""
        plan, options, scores = self.plan, self.plan.options, self.given
        labels = are_labels(scores)
        if options.invert:
            scores = 1 - scores if labels else -scores
        if options.alpha is None and not (options.non_trigger or options.counter_window):
            return scores
        alpha = USUAL_ALPHA if options.alpha is None else options.alpha
        alarms = scores == 1 if labels else Levels.of(scores).flag(scores, alpha)
        if options.counter_window and options.counter_alarms is not None:
            length = plan.ticks_in(options.counter_window)
            alarms = counter(self.times, alarms, length, options.counter_alarms)
        if options.non_trigger:
            alarms = non_trigger(self.times, alarms, plan.ticks_in(options.non_trigger))
        return alarms.astype(np.float64)

    @cached_property
    def _levels(self) -> Levels:
        """Labels are alarms already, whatever α is."""
        if are_labels(self.scores):
            return Levels(_BETWEEN_LABELS, _BETWEEN_LABELS)
        return Levels.of(self.scores)

    @cached_property
    def _above_tau(self) -> Scores:
        tau = self.plan.options.tau
        return (self.scores > (self._levels.high if tau is None else tau)).astype(np.float64)

    def windows(self, length: float) -> Windows:
        pooled = self.plan.options.pool_negatives
        return Windows.cut(self.times, self.plan.events, length, pooled=pooled)

    def window_scores(self, windows: Windows) -> dict[str, Scores]:
        """By aggregation, the leading one first."""
        return {
            name: aggregate(how, windows, self._above_tau if how == "ccdf" else self.scores)
            for name, how in name_all(self.plan.options.aggregation).items()
        }

    def at_thresholds(self, windows: Windows, scores: Scores) -> list[AtThreshold]:
        if not len(scores):
            return []
        own, sample, gamma = Levels.of(scores), self._levels, self.plan.options.gamma

        def at(alpha: float) -> AtThreshold:
            flagged: Flags = sample.flag(self.scores, alpha)
            return AtThreshold(
                alpha=alpha,
                window=by_windows(own.threshold(alpha), own.flag(scores, alpha), windows.positive),
                range=by_ranges(sample.threshold(alpha), flagged, windows.true_ranges, gamma),
            )

        return list(map(at, ALPHAS))
