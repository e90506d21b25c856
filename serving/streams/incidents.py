"""Finds the incidents among a stream's final lines, and the sensors behind each."""

import numpy as np

from uoms.detectors.arrays import Flags, Indices
from uoms.detectors.model.drivers import Driver
from uoms.detectors.model.reasons import fault_reason
from uoms.detectors.preprocessing.sensor_checks import FaultKind
from uoms.serving.streams.episodes import Tracker
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.scoring import ScoredTail
from uoms.serving.streams.state import Episode, StreamState

_Fault = tuple[str, FaultKind, Flags]

_OWN_SHARE = 0.5
"""A broken sensor raises every score, so that any noise would pass the threshold. Another sensor
must then account for this share of the way from a usual score to the threshold."""


def follow_incidents(
    tail: ScoredTail, state: StreamState, options: AlarmOptions, *, muted: bool
) -> list[Episode]:
    """Update the state, and return the incidents that have changed."""
    lines, before = np.flatnonzero(~np.isnan(tail.scores)), state.incidents
    ticks = tail.ticks[lines]
    tracker = Tracker(state, options, ticks, tail.scores[lines], tail.layout.step, muted)
    faults = [(sensor, kind, marked[lines]) for sensor, kind, marked in tail.faults()]
    broken = np.zeros(len(lines), np.bool_)
    for *_, marked in faults:
        broken |= marked
    numbers = state.scored_lines + np.arange(len(lines))
    for episode in (stuck := tracker.follow("stuck", broken)):
        within = (numbers >= episode.first_line) & (numbers <= episode.last_line)
        _name_sensors(episode, faults, within)
    anomalies = tracker.follow("anomaly", _anomalous(tail, lines, numbers, faults, state))
    peaked = [each for each in anomalies if each.peak_line >= state.scored_lines]
    peaks = [int(lines[each.peak_line - state.scored_lines]) for each in peaked]
    for episode, explanation in zip(peaked, tail.explain(peaks), strict=True):
        episode.drivers, episode.reasons = explanation
    state.scored_lines += len(lines)
    changed = [each for each in stuck + anomalies if each.number is not None]
    new = [each for each in changed if (each.number or 0) > before]
    for number, episode in enumerate(sorted(new, key=lambda each: each.opened or 0), before + 1):
        episode.number = number
    return sorted(changed, key=lambda each: each.number or 0)


def _anomalous(
    tail: ScoredTail, lines: Indices, numbers: Indices, faults: list[_Fault], state: StreamState
) -> Flags:
    """Mark the flagged lines, but for those that a broken sensor explains.

    So a stuck sensor is one incident, and does not hide a fault that the others show meanwhile.
    """
    model = tail.layout.model
    flagged = tail.own_scores[lines] > model.manifest.threshold
    suspects = dict[str, Flags]()
    for sensor in {*state.broken, *(sensor for sensor, *_ in faults)} if len(lines) else ():
        last = np.full(len(lines), state.broken.pop(sensor, -np.inf))
        for marked in (marked for name, _, marked in faults if name == sensor):
            last = np.maximum(last, np.maximum.accumulate(np.where(marked, numbers, -np.inf)))
        suspects[sensor] = numbers - last <= model.reach.back
        if suspects[sensor][-1]:
            state.broken[sensor] = int(last[-1])
    if not suspects:
        return flagged
    names, lift = model.manifest.preprocessing.spans(), model.manifest.fault_lift
    suspect = np.column_stack([suspects.get(name, np.zeros_like(flagged)) for name in names])
    doubtful = np.flatnonzero(flagged & suspect.any(axis=1) & ~suspect.all(axis=1))
    flagged &= ~suspect.all(axis=1)
    if len(doubtful) and lift is not None:
        tried, drops, _ = tail.score_drops(lines[doubtful])
        drops[np.take_along_axis(suspect[doubtful], tried, axis=1)] = 0
        flagged[doubtful] = drops.max(axis=1) > _OWN_SHARE * lift.rise
    return flagged


def _name_sensors(episode: Episode, faults: list[_Fault], within: Flags) -> None:
    reasons = {each.column: each for each in episode.reasons}
    for sensor, kind, marked in sorted(faults, key=lambda fault: int(fault[2].argmax())):
        if (marked & within).any():
            reasons.setdefault(sensor, fault_reason(sensor, kind))
    episode.reasons = [reasons[name] for name in sorted(reasons)]
    episode.drivers = [Driver(column=name, share=1 / len(reasons)) for name in sorted(reasons)]
