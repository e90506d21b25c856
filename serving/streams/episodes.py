"""Joins marked lines into incidents that open, peak and close, however the lines are cut up."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uoms.analyses.events.time_axis import TimeAxis
from uoms.detectors.arrays import Flags, Floats, Scores
from uoms.selection.thresholds.alarm_rate import MAX_SPAN_GAP
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.state import Episode, IncidentKind, StreamState
from uoms.table_io.timeline.durations import Duration

_DATES = TimeAxis(dated=True)


@dataclass(frozen=True)
class Tracker:
    """The arrays are of the new lines that have a score. A line with none is not a quiet one."""

    state: StreamState
    options: AlarmOptions
    ticks: Floats
    scores: Scores
    step: float
    muted: bool = False

    def follow(self, kind: IncidentKind, marked: Flags) -> list[Episode]:
        """Update the state. Return the episodes that changed, unless they came to nothing."""
        state, changed = self.state, dict[int, Episode]()
        min_duration, close_after = self.options.durations(
            self.step if state.axis == "dates" else None
        )
        for first, stop in _runs(marked):
            episode = state.episodes.get(kind)
            if episode and episode.number is None and self.muted:
                changed.pop(id(state.episodes.pop(kind)), None)
                episode = None
            if marked[first] and (episode or not self.muted):
                episode = episode or self._begin(kind, first)
                self._extend(episode, first, stop, min_duration)
                changed[id(episode)] = episode
            elif episode and (end := self._end(episode, first, stop, close_after)) is not None:
                changed[id(episode)] = episode
                if not state.close(kind, float(self.ticks[end])):
                    del changed[id(episode)]
        return list(changed.values())

    def _begin(self, kind: IncidentKind, first: int) -> Episode:
        start, line = float(self.ticks[first]), self.state.scored_lines + first
        self.state.episodes[kind] = Episode(kind=kind, start=start, end=start, first_line=line)
        return self.state.episodes[kind]

    def _extend(self, episode: Episode, first: int, stop: int, min_duration: Duration) -> None:
        episode.end = float(self.ticks[stop - 1])
        episode.last_line = self.state.scored_lines + stop - 1
        peak = first + int(self.scores[first:stop].argmax())
        if episode.score is None or self.scores[peak] > episode.score:
            episode.peak, episode.score = float(self.ticks[peak]), float(self.scores[peak])
            episode.peak_line = self.state.scored_lines + peak
        if episode.number is None:
            # A row lasts for a step.
            since = episode.first_line - 1, episode.start - self.step
            if (line := max(first, self._after(min_duration, *since))) < stop:
                self.state.open(episode, float(self.ticks[line]))

    def _end(self, episode: Episode, first: int, stop: int, close_after: Duration) -> int | None:
        """Find the quiet line that ends an episode. One that has not opened must be one span."""
        line = self._after(close_after, episode.last_line, episode.end)
        if episode.number is None:
            line = min(line, episode.last_line + MAX_SPAN_GAP + 1 - self.state.scored_lines)
        return max(line, first) if line < stop else None

    def _after(self, length: Duration, line: int, tick: float) -> int:
        """Find the first new line that is at least `length` after a line and its tick."""
        if length.unit is None:
            return line + int(length.size) - self.state.scored_lines
        return int(np.searchsorted(self.ticks, tick + _DATES.ticks_in(length)))


def _runs(marked: Flags) -> Iterator[tuple[int, int]]:
    """Yield the start and the stop of each run of marked lines, and of each run of others."""
    edges = [0, *(np.flatnonzero(marked[1:] != marked[:-1]) + 1).tolist(), len(marked)]
    return pairwise(edges if len(marked) else [])
