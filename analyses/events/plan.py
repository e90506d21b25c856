"""An evaluation's options and events, as ticks on one clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uoms.analyses.events.clock import SECOND, Clock
from uoms.analyses.events.failures import EventReader, Failures
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.tracks import Entrants
from uoms.analyses.events.windows import slack
from uoms.core.errors import InputError
from uoms.core.ranges import positions_in
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.timeline.durations import HOUR, MINUTE, Duration

_USUAL_HOURS = 6
_HOURS = np.array([1, 2, 3, 4, 5, 6, 12, 18, 24, 36, 48])
_MARGIN = 30 * MINUTE * SECOND


@dataclass(frozen=True)
class Plan:
    clock: Clock
    period: tuple[float, float]
    failures: Failures
    options: EventOptions
    after: float = -np.inf
    """Only later samples and events are judged."""

    @classmethod
    def of(
        cls, entrants: Entrants, events: object, options: EventOptions, ceilings: SizeLimits
    ) -> Self:
        clock = entrants.clock
        if not clock.dated:
            dated = [n for n, own in options.durations.items() if any(each.unit for each in own)]
            if dated:
                raise InputError(f"The time axis holds no dates, so give {dated[0]} as a number.")
            if options.events_timezone or options.scores_timezone:
                raise InputError("The time axis holds no dates, so it can have no time zone.")
        if clock.zoned and options.scores_timezone:
            raise InputError("The scores' times name their own zone. Leave scores_timezone out.")
        reader = EventReader(clock, entrants.period, options, ceilings, entrants.group)
        after = -np.inf if options.after is None else reader.moment(options.after)
        plan = cls(clock, entrants.period, reader.read(events), options, after)
        if not len(plan.events):
            raise InputError(f"No event is later than {clock.name(after)}. Give an earlier after.")
        if after >= plan.period[1]:
            raise InputError(f"No score is later than {clock.name(after)}. Give an earlier after.")
        if plan.events[-1] < plan.period[0]:
            raise InputError(
                f"The last event, at {clock.name(plan.events[-1])}, is before the first score, at "
                f"{clock.name(plan.period[0])}. Check that both are on the same time axis."
            )
        return plan

    @cached_property
    def events(self) -> Floats:
        return self.failures.starts[self.failures.starts > self.after]

    @property
    def ends(self) -> Floats:
        return self.failures.ends[self.failures.starts > self.after]

    def ticks_in(self, length: Duration) -> float:
        return max(self.clock.ticks_in(length), float(self.clock.dated))

    def _rounded(self, ticks: float) -> float:
        return max(float(np.round(ticks)), 1) if self.clock.dated else max(ticks, 1e-12)

    @property
    def _studied(self) -> float:
        first, last = max(self.period[0], self.after), min(self.period[1], self.events[-1])
        return float(last - first) or 1.0

    @property
    def suggested_window(self) -> float:
        """So that a tenth of the time is positive. Events outside the period have no say."""
        inside = (self.events >= self.period[0]) & (self.events <= self.period[1])
        return self._rounded(0.1 * self._studied / max(1, int(inside.sum())))

    @property
    def max_window(self) -> float | None:
        return float(np.diff(self.events).min()) if len(self.events) > 1 else None

    @cached_property
    def window(self) -> float:
        if isinstance(given := self.options.window, Duration):
            return self.ticks_in(given)
        usual = given is None and self.clock.dated
        return _USUAL_HOURS * HOUR * SECOND if usual else self.suggested_window

    @cached_property
    def lengths(self) -> list[float]:
        """Rising, with the window among them."""
        hours = _HOURS * HOUR * SECOND
        if self.options.lengths:
            found = list(map(self.ticks_in, self.options.lengths))
        elif count := self.options.length_count:
            longest = self.max_window or self._studied / 2
            found = [self._rounded(longest * (i + 1) / count) for i in range(count)]
        elif self.clock.dated and hours[0] <= self.window <= hours[-1]:
            found = hours.tolist()
        else:
            found = [self._rounded(self.window * each / _USUAL_HOURS) for each in _HOURS.tolist()]
        return sorted(
            {self.window, *(each for each in found if abs(each / self.window - 1) > 1e-9)}
        )

    @property
    def margin(self) -> float:
        given = self.options.margin
        return _MARGIN * self.clock.dated if given is None else self.clock.ticks_in(given)

    def in_stops(self, times: Floats) -> Flags | None:
        """Of sorted times; None if there is none. With no end, only a given margin makes a stop."""
        starts, ends = self.failures.starts, self.failures.ends
        ends = np.where(np.isnan(ends), -np.inf if self.options.margin is None else starts, ends)
        rounding = slack(times)
        firsts = np.searchsorted(times, starts + rounding, "right")
        pasts = np.maximum.accumulate(np.searchsorted(times, ends + self.margin - rounding))
        # One stop may run into the next.
        firsts = np.maximum(firsts, np.append(0, pasts[:-1]))
        if not (filled := pasts > firsts).any():
            return None
        stopped = np.zeros(len(times), dtype=np.bool_)
        stopped[positions_in(firsts[filled], pasts[filled])] = True
        return stopped

    def cautions(self) -> Iterator[str]:
        yield from self.failures.notes
        say, limit = self.clock.say, self.max_window
        for name, own in self.options.durations.items():
            if self.clock.dated and any(each.size and not each.unit for each in own):
                yield f"{name} has no unit, and was read as seconds. Write a length as 6h or 30min."
        if limit and (over := [each for each in self.lengths if each > limit * (1 + 1e-9)]):
            which = "The window is" if self.window in over else f"Lengths from {say(over[0])} are"
            yield (
                f"{which} longer than the least gap between two events, {say(limit)}, so some "
                "positive windows are cut short at the event before."
            )
