"""SAX (Lin et al., 2003): a frame as a word, and the distance between two words."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from string import ascii_lowercase

import numpy as np

from uoms.detectors.arrays import Floats, Indices

Words = Indices
"""SAX words, with a row per word and a column per symbol; 0 is `a`."""

MIN_ALPHABET, MAX_ALPHABET = 3, 20
"""An alphabet needs three symbols, since with two every distance would be 0."""

_DECIMALS = 9


def segment_means(frames: Floats, count: int) -> Floats:
    """Each frame's means over `count` equal segments. A sample on a border counts in both."""
    length = frames.shape[1]
    whole, part = np.divmod(np.arange(count + 1) * length, count)
    before = np.pad(frames.cumsum(axis=1), ((0, 0), (1, 0)))[:, whole]
    sums = before + frames.take(whole, axis=1, mode="clip") * (part / count)
    return np.asarray(np.diff(sums, axis=1) * (count / length))


def spell(words: Words) -> list[str]:
    return [bytes(word).decode() for word in (words + ord("a")).astype(np.uint8)]


def read_words(texts: list[str] | tuple[str, ...]) -> Words:
    return np.array([list(text.encode()) for text in texts], dtype=np.intp) - ord("a")


@dataclass(frozen=True)
class Sax:
    frame: int
    word_length: int
    alphabet: int

    @property
    def letters(self) -> str:
        return ascii_lowercase[: self.alphabet]

    @cached_property
    def breakpoints(self) -> Floats:
        """The values that cut a standard normal variable into equally likely parts."""
        shares = (i / self.alphabet for i in range(1, self.alphabet))
        return np.array([NormalDist().inv_cdf(share) for share in shares])

    @cached_property
    def cells(self) -> Floats:
        """The least distance between a value of one symbol and a value of another."""
        gaps = np.append(-np.inf, self.breakpoints)[:, None] - np.append(self.breakpoints, np.inf)
        return np.asarray(np.maximum(np.maximum(gaps, gaps.T), 0))

    @property
    def usual_threshold(self) -> float:
        """The threshold of Carbone (2014), for 12 samples a symbol, scaled as the distance is."""
        published = (self.word_length + 4 * self.alphabet) / 5
        return published * math.sqrt(self.frame / (12 * self.word_length))

    @property
    def largest_distance(self) -> float:
        return math.sqrt(self.frame) * float(np.ptp(self.breakpoints))

    def encode(self, frames: Floats) -> Words:
        """Turn normalised frames, a row each, into words."""
        # Or a mean of exactly 0, which is a breakpoint, would fall on either side by chance.
        means = segment_means(frames, self.word_length).round(_DECIMALS)
        return np.searchsorted(self.breakpoints, means, side="right")

    def distances(self, words: Words, patterns: Words) -> Floats:
        """The distance from each word (row) to each pattern (column). Unequal words can be at 0."""
        squares, places = self.cells**2, words + self.alphabet * np.arange(self.word_length)
        sums = [squares[pattern].take(places).sum(axis=1) for pattern in patterns]
        return np.asarray(np.sqrt(self.frame / self.word_length * np.column_stack(sums)))

    def scores(self, words: Words, patterns: Words) -> Floats:
        """Each word's distance to the nearest pattern."""
        return np.asarray(self.distances(words, patterns).min(axis=1))
