"""Unusual days, weeks or other frames of a periodic series."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from uoms.detectors.arrays import Indices, Scores, blocks
from uoms.detectors.base.detector import OWN_THRESHOLD, FitContext, Requirements, UnsuitableError
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import MAX_LENGTH, Length, rows_in
from uoms.detectors.families.sax.clock import first_step
from uoms.detectors.families.sax.election import ElectionParams, elect
from uoms.detectors.families.sax.normalising import (
    MAX_SMOOTHING,
    Scope,
    blocks_of,
    normalise,
    smooth,
)
from uoms.detectors.families.sax.words import MAX_ALPHABET, MIN_ALPHABET, Sax, Words
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.steps import is_even, whole_steps

_LEAST_FRAMES = 4


class SymbolicParams(ElectionParams, WindowParams):
    window: Length = Field(
        "long", description="Rows in a frame: a number, `short`, or `long` for one whole period."
    )
    periods: int = Field(
        1, ge=1, le=1000, description="A frame is this many times that: 7 makes days a week."
    )
    word_length: int = Field(
        24, ge=1, le=MAX_LENGTH, description="Symbols for a frame, and at most one for a row."
    )
    alphabet: int = Field(
        6, ge=MIN_ALPHABET, le=MAX_ALPHABET, description="More letters tell finer differences."
    )
    scope: Scope = Field(
        "frame",
        description="What is normalised as one. `frame` compares shapes alone; the others keep "
        "the level, and make the model batch_only.",
    )
    smoothing: float = Field(
        0.0,
        ge=0,
        le=MAX_SMOOTHING,
        description="The σ in rows of a Gaussian filter on the readings. It makes the model "
        "batch_only.",
    )
    flat: float = Field(
        0.001,
        ge=0,
        description="What deviates by less than this share of its sensor's range is constant.",
    )

    @field_validator("scope", "smoothing")
    @classmethod
    def _may_look_ahead(cls, value: object, info: ValidationInfo) -> object:
        if info.data.get("causal") and value not in ("frame", 0):
            raise ValueError("it reads later rows, which causal forbids")
        return value


class SymbolicPatterns(SeriesDetector[SymbolicParams]):
    """The distance from a frame's SAX word to the nearest usual one (Carbone, 2014).

    The clock cuts the series into frames, and all rows of one get its score. With `causal`, a
    row's frame so far is completed from the frame before. Rounds of clustering propose the usual
    words, and a vote elects one set. Departures: each sensor has its own patterns and the worst
    sensor counts, the number of clusters is penalised, and the threshold grows with the frame as
    the distance does.
    """

    family = "SymbolicPatterns"
    needs = Requirements(
        "medium", max_rows=2048, max_columns=64, min_rows=_LEAST_FRAMES, series_only=True
    )

    @property
    def needs_clock(self) -> bool:
        return True

    @property
    def looks_ahead(self) -> bool:
        return not self.params.causal

    @property
    def batch_only(self) -> bool:
        return self.params.scope != "frame" or self.params.smoothing > 0

    @cached_property
    def _sax(self) -> Sax:
        length = (self.span + 1) // 2
        return Sax(length, min(self.params.word_length, length), self.params.alphabet)

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        """Choose a span so long that every window holds one whole frame: its middle row's."""
        if series.ticks is None:
            raise UnsuitableError("needs a time column")
        if self.params.window == "long":
            window = fitting.require_period()
        wanted = length = window * self.params.periods
        if self.params.window == "long":
            # With less, the notes would say that the window was lowered, and a period cannot be.
            wanted = max(length, rows_in("long", window))
        if series.usual_stretch < _LEAST_FRAMES * wanted:
            raise UnsuitableError(f"needs {_LEAST_FRAMES * wanted:,} unbroken rows to train on")
        if not is_even(series.ticks):
            raise UnsuitableError("needs evenly spaced rows; set step")
        return 2 * length - 1

    def _fit_sample(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        step = fitting.step
        self.state |= {"first_step": np.array(first_step(self._sax.frame, step) or 0)}
        if self.params.scope in ("week", "month"):
            if step is None or not step.dated:
                raise UnsuitableError(f"needs dates to normalise by the {self.params.scope}")
            self.state |= {"step": np.array([step.size, step.origin, step.unit == "months"])}
        # One window for each frame, in their shuffled order.
        _, once = np.unique(ends - self._filled(series, ends), return_index=True)
        self.needs.require(len(once), series.rows.shape[1])
        return super()._fit_sample(self._prepare_whole(series), ends[np.sort(once)], fitting)

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        sax, rng = self._sax, fitting.rng()
        fitting.clamp("word_length", self.params.word_length, sax.frame)
        lasts = np.sort(ends - self._filled(series, ends))
        each = self._words(series, lasts, np.zeros_like(lasts))
        patterns = [elect(words, words, sax, self.params, rng).patterns for words in each]
        return {
            "patterns": np.concatenate(patterns),
            "sensors": np.repeat(np.arange(len(each)), list(map(len, patterns))),
            OWN_THRESHOLD: self.params.threshold_for(sax),
        }

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: SearchCache | None = None
    ) -> Scores:
        return super().window_scores(self._prepare_whole(series), ends, searches)

    def _score(self, series: Series, ends: Indices) -> Scores:
        sax, patterns, owners = self._sax, self.state["patterns"], self.state["sensors"]
        filled = self._filled(series, ends)
        # A causal score is renewed with each symbol, and any other with each frame.
        taken = filled - filled % (
            sax.frame // sax.word_length if self.params.causal else sax.frame
        )
        frames, which = np.unique([ends - filled, taken], axis=1, return_inverse=True)
        scores = np.zeros(frames.shape[1])
        for part in blocks(len(scores), sax.frame * series.rows.shape[1]):
            for sensor, words in enumerate(self._words(series, *frames[:, part])):
                found = sax.scores(words, patterns[owners == sensor])
                scores[part] = np.maximum(scores[part], found)
        return np.asarray(scores[which])

    def _filled(self, series: Series, ends: Indices) -> Indices:
        """How many rows of each window come after its whole frame."""
        assert series.ticks is not None
        since = whole_steps(series.ticks[ends]) + 1 - self.state["first_step"]
        return np.asarray(since % self._sax.frame, dtype=np.intp)

    def _words(self, series: Series, lasts: Indices, taken: Indices) -> list[Words]:
        """Encode, for each sensor, the frames that end at `lasts`, but with the first `taken`
        rows of each from the frame after it."""
        length = self._sax.frame
        places = np.arange(length)
        rows = lasts[:, None] + 1 + places - length * (places >= taken[:, None])
        sensors = list(series.rows[rows.ravel()].T)
        if self.params.scope == "frame":
            frames = np.repeat(np.arange(float(len(lasts))), length)
            sensors = [normalise(values, frames, self.params.flat) for values in sensors]
        return [self._sax.encode(values.reshape(-1, length)) for values in sensors]

    def _prepare_whole(self, series: Series) -> Series:
        """Smooth and normalise beyond a frame, before the series is cut into batches."""
        if not (self.batch_only and len(series)) or series.ticks is None:
            return series
        rows = smooth(series.rows, series.starts, self.params.smoothing)
        if (scope := self.params.scope) != "frame":
            within = blocks_of(scope, whole_steps(series.ticks), self._step)
            rows = np.column_stack([normalise(each, within, self.params.flat) for each in rows.T])
        return replace(series, rows=rows)

    @property
    def _step(self) -> TimeStep | None:
        if "step" not in self.state:
            return None
        size, origin, in_months = self.state["step"].tolist()
        return TimeStep(size=size, unit="months" if in_months else "seconds", origin=origin)
