"""A sensor's readings, cut into frames and turned into words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uoms.analyses.patterns.model import Encoding
from uoms.analyses.patterns.options import FindOptions
from uoms.analyses.patterns.schemas import SkippedFrames
from uoms.analyses.patterns.sensor import Sensor
from uoms.core.errors import InputError
from uoms.core.validation import validate_fields
from uoms.detectors.arrays import Floats, Indices
from uoms.detectors.families.sax.clock import first_step, is_dated, is_whole
from uoms.detectors.families.sax.normalising import FLAT_VALUE, blocks_of, normalise, smooth
from uoms.detectors.families.sax.words import Words
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import DAY, WEEK, Duration, in_seconds, in_words
from uoms.table_io.timeline.period import MIN_PERIOD, find_period

MAX_MISSING = 0.2

_DAILY = {"alphabet": 6, "scope": "frame"}
_WEEKLY = {"alphabet": 8, "scope": "series"}


@dataclass(frozen=True)
class Frames:
    """A sensor's whole frames, in time order."""

    numbers: Indices
    """Frames are numbered from that of the first reading, so skipped ones have numbers too."""
    firsts: Floats
    """The first step of each frame."""
    words: Words
    flat: int
    """The number of frames that counted as constant."""
    skipped: list[SkippedFrames]


def choose_encoding(sensor: Sensor, options: FindOptions) -> tuple[Encoding, list[str]]:
    """Complete the options with defaults, and warn if the frame is only a guess."""
    step, warnings = sensor.step, []
    if options.frame is not None:
        length = _in_steps(options.frame, step)
    else:
        period = find_period(sensor.values[:, None], sensor.steps, step)
        length = _default_frame(sensor, period)
        if period is None:
            warnings.append(
                f'"{sensor.name}" shows no clear period, so its frames of {in_words(step, length)} '
                "may have no usual shape. Set frame if you know the cycle."
            )
    weekly = _steps_in(WEEK, step) == length
    usual = _WEEKLY if weekly else _DAILY
    fields = usual | {
        "frame": length,
        "step_seconds": step.size if step.unit == "seconds" else None,
        "word_length": min(length, 168 if weekly else 24),
    }
    given = options.model_dump(include=Encoding.model_fields.keys() - {"frame"}, exclude_none=True)
    return validate_fields(Encoding, fields | given), warnings


def _steps_in(seconds: float, step: TimeStep) -> int | None:
    count = seconds / in_seconds(step)
    return round(count) if step.unit == "seconds" and is_whole(count) else None


def _default_frame(sensor: Sensor, period: int | None) -> int:
    day, week = (_steps_in(each, sensor.step) for each in (DAY, WEEK))
    if period in (None, week):
        longest = np.ptp(sensor.steps)
        period = next((n for n in (day, week) if n and MIN_PERIOD <= n <= longest), period)
    if period is None:
        raise InputError(
            f'"{sensor.name}" shows no period. Set frame to the length of one cycle, in steps of '
            f"{in_words(sensor.step)}."
        )
    return period


def _in_steps(text: str, step: TimeStep) -> int:
    frame = Duration.parse(text)
    count = frame.in_steps(step, "frame")
    exact = frame.size if frame.unit is None else in_seconds(frame) / in_seconds(step)
    if frame.unit not in (None, step.unit) or not is_whole(exact):
        raise InputError(
            f'A frame of "{text}" is not a whole number of steps of {in_words(step)}. Set another '
            "frame, or a step that divides it."
        )
    return count


def cut_frames(sensor: Sensor, encoding: Encoding) -> Frames:
    length, steps, scope = encoding.frame, sensor.steps, encoding.scope
    if scope in ("week", "month") and not is_dated(sensor.step):
        raise InputError(f"The scope {scope} needs a time column of dates, and the data has none.")
    anchor = first_step(length, sensor.step)
    origin = steps[0] - (0 if anchor is None else (steps[0] - anchor) % length)
    # Only frames with a reading are laid out, so a stray date costs nothing.
    numbers, counts = np.unique(((steps - origin) // length).astype(np.intp), return_counts=True)
    firsts = origin + numbers * float(length)
    partial = (firsts < steps[0]) | (firsts + length - 1 > steps[-1])
    whole = ~partial & ((length - counts) / length <= MAX_MISSING)
    if not whole.any():
        raise InputError(
            f"No frame of {in_words(sensor.step, length)} is whole: each is cut off, or lacks over "
            f"{MAX_MISSING:.0%} of its readings. Give more data, a shorter frame, or a step longer "
            f"than {in_words(sensor.step)}."
        )
    skipped = list(_skipped(sensor, origin, length, numbers[whole], numbers[partial]))
    numbers, firsts = numbers[whole], firsts[whole]
    grid = (firsts[:, None] + np.arange(length)).ravel()
    values = np.interp(grid, steps, sensor.values)
    values = smooth(values, np.diff(grid, prepend=np.nan) != 1, encoding.smoothing)
    blocks = np.repeat(firsts, length) if scope == "frame" else blocks_of(scope, grid, sensor.step)
    frames = normalise(values, blocks, encoding.flat).reshape(-1, length)
    flat = int((frames == FLAT_VALUE).all(axis=1).sum())
    return Frames(numbers, firsts, encoding.sax.encode(frames), flat, skipped)


def _skipped(
    sensor: Sensor, origin: float, length: int, whole: Indices, partial: Indices
) -> Iterator[SkippedFrames]:
    """List the skipped frames, with one entry for a run of frames that lack readings."""
    ends = sensor.steps[[0, -1]]
    count = int((ends[1] - origin) // length) + 1
    others = np.sort(np.concatenate([[-1, count], whole, partial]))
    gaps = np.flatnonzero(np.diff(others) > 1)
    runs = [(int(number), 1) for number in partial]
    runs += zip((others[gaps] + 1).tolist(), (np.diff(others)[gaps] - 1).tolist(), strict=True)
    for number, frames in sorted(runs):
        span = origin + np.array([number * length, (number + frames) * length - 1])
        start, end = sensor.times(span.clip(*ends)).tolist()
        reason = "partial" if number in partial else "missing"
        yield SkippedFrames(frame=number, frames=frames, start=start, end=end, reason=reason)
