"""The events and the options of an evaluation, resolved to ticks on the scores' time axis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uoms.analyses.events.inputs.event_reader import EventReader, EventTimes
from uoms.analyses.events.inputs.score_series import ScoreInputs
from uoms.analyses.events.metrics.windows import tolerance
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import SECOND, TimeAxis
from uoms.core.errors import InputError
from uoms.core.ranges import positions_in
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.timeline.durations import HOUR, MINUTE, Duration

_DEFAULT_HOURS = 6
_HOURS = np.array([1, 2, 3, 4, 5, 6, 12, 18, 24, 36, 48])
_MARGIN = 30 * MINUTE * SECOND


@dataclass(frozen=True)
class EvaluationSpec:
    axis: TimeAxis
    period: tuple[float, float]
    all_events: EventTimes
    options: EventOptions
    after: float = -np.inf
    """Only later samples and events are judged."""

    @classmethod
    def of(
        cls, inputs: ScoreInputs, events: object, options: EventOptions, limits: SizeLimits
    ) -> Self:
        axis = inputs.axis
        if not axis.dated:
            dated = [n for n, own in options.durations.items() if any(each.unit for each in own)]
            if dated:
                raise InputError(f"The time axis holds no dates, so give {dated[0]} as a number.")
            if options.events_timezone or options.scores_timezone:
                raise InputError("The time axis holds no dates, so it can have no time zone.")
        if axis.zoned and options.scores_timezone:
            raise InputError("The scores' times name their own zone. Leave scores_timezone out.")
        reader = EventReader(axis, inputs.period, options, limits, inputs.group)
        after = -np.inf if options.after is None else reader.moment(options.after)
        spec = cls(axis, inputs.period, reader.read(events), options, after)
        if not len(spec.events) or after >= spec.period[1]:
            what, time = "score" if len(spec.events) else "event", axis.format_time(after)
            raise InputError(f"No {what} is later than {time}. Set after to an earlier time.")
        if spec.events[-1] < spec.period[0]:
            last, first = map(axis.format_time, (spec.events[-1], spec.period[0]))
            raise InputError(
                f"The last event, at {last}, is before the first score, at {first}. "
                "Check that both are on the same time axis."
            )
        return spec

    @cached_property
    def events(self) -> Floats:
        return self.all_events.starts[self.all_events.starts > self.after]

    @property
    def ends(self) -> Floats:
        return self.all_events.ends[self.all_events.starts > self.after]

    def ticks_in(self, length: Duration) -> float:
        return max(self.axis.ticks_in(length), float(self.axis.dated))

    def _rounded(self, ticks: float) -> float:
        return max(float(np.round(ticks)), 1) if self.axis.dated else max(ticks, 1e-12)

    @property
    def _evaluated_span(self) -> float:
        first, last = max(self.period[0], self.after), min(self.period[1], self.events[-1])
        return float(last - first) or 1.0

    @property
    def suggested_window(self) -> float:
        """The window that makes a tenth of the time positive, by the events within the period."""
        inside = (self.events >= self.period[0]) & (self.events <= self.period[1])
        return self._rounded(0.1 * self._evaluated_span / max(1, int(inside.sum())))

    @property
    def max_window(self) -> float | None:
        return float(np.diff(self.events).min()) if len(self.events) > 1 else None

    @cached_property
    def window(self) -> float:
        if isinstance(given := self.options.window, Duration):
            return self.ticks_in(given)
        usual = given is None and self.axis.dated
        return _DEFAULT_HOURS * HOUR * SECOND if usual else self.suggested_window

    @cached_property
    def lengths(self) -> list[float]:
        """The window lengths in rising order, with the main window among them."""
        hours = _HOURS * HOUR * SECOND
        if self.options.lengths:
            found = list(map(self.ticks_in, self.options.lengths))
        elif count := self.options.length_count:
            longest = self.max_window or self._evaluated_span / 2
            found = [self._rounded(longest * (i + 1) / count) for i in range(count)]
        elif self.axis.dated and hours[0] <= self.window <= hours[-1]:
            found = hours.tolist()
        else:
            found = [self._rounded(self.window * each / _DEFAULT_HOURS) for each in _HOURS.tolist()]
        others = {each for each in found if abs(each / self.window - 1) > 1e-9}
        return sorted({self.window, *others})

    @property
    def margin(self) -> float:
        given = self.options.margin
        return _MARGIN * self.axis.dated if given is None else self.axis.ticks_in(given)

    def in_stops(self, times: Floats) -> Flags | None:
        """Mark the sorted times in a stop, if any. An event with no end needs a given margin."""
        starts, ends = self.all_events.starts, self.all_events.ends
        ends = np.where(np.isnan(ends), -np.inf if self.options.margin is None else starts, ends)
        rounding = tolerance(times)
        firsts = np.searchsorted(times, starts + rounding, "right")
        pasts = np.maximum.accumulate(np.searchsorted(times, ends + self.margin - rounding))
        # One stop may run into the next.
        firsts = np.maximum(firsts, np.append(0, pasts[:-1]))
        if not (filled := pasts > firsts).any():
            return None
        stopped = np.zeros(len(times), dtype=np.bool_)
        stopped[positions_in(firsts[filled], pasts[filled])] = True
        return stopped

    def warnings(self) -> Iterator[str]:
        yield from self.all_events.notes
        words, limit = self.axis.format_length, self.max_window
        for name, own in self.options.durations.items():
            if self.axis.dated and any(each.size and not each.unit for each in own):
                yield f"{name} has no unit, and was read as seconds. Write a length as 6h or 30min."
        if limit and (over := [each for each in self.lengths if each > limit * (1 + 1e-9)]):
            which = "The window is" if self.window in over else f"Lengths from {words(over[0])} are"
            yield (
                f"{which} longer than the least gap between two events, {words(limit)}, so some "
                "positive windows are cut short at the event before."
            )
