"""Finds a sensor's patterns, or takes saved ones, and judges each frame by them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uoms.analyses.patterns.framing import MAX_MISSING, Frames, choose_encoding, cut_frames
from uoms.analyses.patterns.grouping import MAX_GROUPED, group_anomalies
from uoms.analyses.patterns.learning import learn
from uoms.analyses.patterns.model import Encoding, SavedPatterns
from uoms.analyses.patterns.options import ApplyOptions, FindOptions, PatternOptions
from uoms.analyses.patterns.schemas import Findings, Frame, FrameClass, Readings
from uoms.analyses.patterns.sensor import Sensor, read_sensor
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags
from uoms.detectors.families.sax.clock import is_dated
from uoms.detectors.families.sax.election import ElectionResult
from uoms.detectors.families.sax.words import spell
from uoms.selection.results.lines import extremes
from uoms.table_io.base.names import listing
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.read import read_table
from uoms.table_io.timeline.date_ranges import DateRange, all_days_in
from uoms.table_io.timeline.durations import in_words
from uoms.table_io.timeline.steps import Times

MIN_FRAMES = 3

_FEW_FRAMES = 10
_DRAWN_BUCKETS = 4000
_CLASSES: dict[tuple[bool, bool], FrameClass] = {
    (True, False): "alarm",
    (True, True): "warning",
    (False, True): "unexpected_activity",
    (False, False): "normal",
}
"""A frame's class, by whether it is an anomaly and whether it is closed."""


def find_patterns(
    source: object, given: PatternOptions[FindOptions], limits: SizeLimits = LOCAL_LIMITS
) -> Findings:
    options, table = given.own, read_table(source, given.table, None, limits)
    sensor = read_sensor(table, given, limits)
    encoding, warnings = choose_encoding(sensor, options)
    framed = _FramedSensor(sensor, encoding, options)
    pool, unmatched = ~framed.closed | options.learn_closed, []
    for text in options.exclude:
        pool &= ~(known := framed.touched_by(text))
        if not known.any():
            unmatched.append(text)
    if unmatched:
        warnings.append(f"These in exclude match no whole frame: {listing(unmatched)}.")
    if (count := int(pool.sum())) < MIN_FRAMES:
        raise InputError(
            f"Patterns need at least {MIN_FRAMES} frames of {framed.length} to learn from, and "
            f"there {'is' if count == 1 else 'are'} {count}. Give more data or a shorter frame"
            + ("." if pool.all() else ", or close and exclude less.")
        )
    if count < _FEW_FRAMES:
        warnings.append(f"Only {count} frames were learned from, which says little of the usual.")
    elected = learn(framed.frames.words, pool, encoding.sax, options)
    model = SavedPatterns(
        **encoding.model_dump(),
        threshold=elected.threshold,
        patterns=tuple(spell(elected.patterns)),
    )
    return _score_frames(framed, model, warnings, _Training(pool, elected, options.rounds))


def apply_patterns(
    model: SavedPatterns,
    source: object,
    given: PatternOptions[ApplyOptions],
    limits: SizeLimits = LOCAL_LIMITS,
) -> Findings:
    table, warnings = read_table(source, given.table, None, limits), []
    sensor = read_sensor(table, given, limits)
    if model.step_seconds and is_dated(sensor.step):
        step = TimeStep(size=model.step_seconds, unit="seconds")
        has, wants = in_words(sensor.step), in_words(step)
        if sensor.step.unit != "seconds" or sensor.step.size > step.size:
            raise InputError(
                f"The model is for a reading every {wants}, and these come every {has}. Find its "
                f'patterns again with step set to "{has}".'
            )
        if sensor.step.size < step.size:
            coarser = given.table.model_copy(update={"step": f"{step.size:f}s"})
            sensor = read_sensor(table, replace(given, table=coarser), limits)
            warnings.append(
                f"Readings every {has} were combined into the model's steps of {wants}."
            )
    return _score_frames(_FramedSensor(sensor, model, given.own), model, warnings, None)


@dataclass(frozen=True)
class _Training:
    pool: Flags
    elected: ElectionResult
    rounds: int


@dataclass(frozen=True)
class _FramedSensor:
    """A sensor's frames, and where they lie in the calendar."""

    sensor: Sensor
    encoding: Encoding
    options: ApplyOptions

    @cached_property
    def frames(self) -> Frames:
        return cut_frames(self.sensor, self.encoding)

    @property
    def length(self) -> str:
        return in_words(self.sensor.step, self.encoding.frame)

    def times(self, steps_in: int) -> Times:
        return self.sensor.times(self.frames.firsts + steps_in)

    @cached_property
    def _bounds(self) -> tuple[Times, Times]:
        return self.times(0), self.times(self.encoding.frame)

    @cached_property
    def closed(self) -> Flags:
        if not self.options.closed:
            return np.zeros(len(self.frames.numbers), dtype=np.bool_)
        if not is_dated(self.sensor.step):
            raise InputError("closed needs a time column of dates, and the data has none.")
        return all_days_in(list(map(DateRange.parse, self.options.closed)), *self._bounds)

    def touched_by(self, text: str) -> Flags:
        if (entry := DateRange.parse(text)).kind != "frames" and not is_dated(self.sensor.step):
            raise InputError(
                f'The data has no dates, so exclude takes frame numbers, not "{text}".'
            )
        return entry.touches(self.frames.numbers, *self._bounds)


def _score_frames(
    framed: _FramedSensor, model: SavedPatterns, warnings: list[str], training: _Training | None
) -> Findings:
    sensor, numbers, words = framed.sensor, framed.frames.numbers, framed.frames.words
    distances = model.sax.distances(words, model.words)
    scores, nearest = distances.min(axis=1), distances.argmin(axis=1)
    flags = scores > model.threshold
    worst = np.sort(np.argsort(-scores, kind="stable")[: min(int(flags.sum()), MAX_GROUPED)])
    grouping, groups = group_anomalies(
        words[worst], numbers[worst], model.sax, framed.options.linkage, model.threshold
    )
    starts, ends = framed.times(0).tolist(), framed.times(model.frame - 1).tolist()
    frames = [
        Frame(
            frame=numbers[i],
            start=starts[i],
            end=ends[i],
            kind=_CLASSES[flags[i], framed.closed[i]],
            score=scores[i],
            is_anomaly=flags[i],
            word=word,
            pattern=nearest[i],
            closed=framed.closed[i],
            learned_from=training is not None and training.pool[i],
            detections=None if training is None else training.elected.detections[i],
            voted=None if training is None else training.elected.voters[i],
            group=groups.get(numbers[i]),
        )
        for i, word in enumerate(spell(words))
    ]
    return Findings(
        model=model,
        distances=model.distances(),
        column=sensor.name,
        columns=sensor.all_names,
        frame_length=framed.length,
        rounds=None if training is None else training.rounds,
        warnings=[*sensor.warnings, *warnings, *_warnings(framed, model, flags)],
        frames=frames,
        skipped=framed.frames.skipped,
        grouping=grouping,
        readings=_thinned(sensor),
    )


def _warnings(framed: _FramedSensor, model: SavedPatterns, flags: Flags) -> Iterator[str]:
    frames = framed.frames
    if model.threshold >= (largest := model.sax.largest_distance):
        yield (
            f"Nothing can be flagged: the threshold is {model.threshold:.4g}, and no distance "
            f"exceeds {largest:.4g}. Lower it, or find patterns with a larger alphabet."
        )
    if lacking := sum(each.frames for each in frames.skipped if each.reason == "missing"):
        yield f"Frames that lack over {MAX_MISSING:.0%} of their readings are skipped: {lacking:,}."
    if 2 * frames.flat > len(flags):
        yield (
            f"{frames.flat:,} of {len(flags):,} frames deviate by less than {model.flat:g}, and "
            "count as constant. If the sensor's values are that small, lower flat."
        )
    if framed.options.closed and not framed.closed.any():
        yield "No frame is closed. One is only if all of its days are."
    if timed := [each for each in framed.options.closed if DateRange.parse(each).splits_a_day]:
        yield f"These in closed have a time of day, but close their whole days: {listing(timed)}."
    if model.frame == 1 and model.scope == "frame":
        yield "A frame of one step has no shape. Give frame a unit, such as 1d, or more steps."
    if 2 * (flags & ~framed.closed).sum() > (~framed.closed).sum():
        yield (
            "Most frames are flagged, so the patterns do not describe this series. Find them "
            "with another frame, a higher threshold or keep_distant."
        )
    if flags.sum() > MAX_GROUPED:
        yield f"Only the {MAX_GROUPED} worst of {flags.sum():,} anomalies are grouped."


def _thinned(sensor: Sensor) -> Readings:
    count = len(sensor.values)
    kept = extremes(sensor.values, np.arange(0, count, -(-count // _DRAWN_BUCKETS)))
    times = sensor.times(sensor.steps[kept]).tolist()
    return Readings(times=times, values=sensor.values[kept].tolist())
