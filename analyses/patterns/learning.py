"""Learns the patterns and their threshold: as Carbone (2014) does, or with two safeguards."""

import numpy as np

from uoms.analyses.patterns.options import FindOptions
from uoms.detectors.arrays import Flags, Scores
from uoms.detectors.families.sax.election import (
    ElectionResult,
    count_votes,
    elect,
    hold_rounds,
    tally,
)
from uoms.detectors.families.sax.words import Sax, Words

_LEAST_USUAL_FRAMES = 20
"""With fewer, the 90th percentile of their scores would rest on one frame."""
_LOWEST_SHARE = 0.5
"""Where most frames score 0, so does the fence. Below this share of the formula lies noise."""


def learn(words: Words, pool: Flags, sax: Sax, options: FindOptions) -> ElectionResult:
    """Learn from the `pool` of the frames, and count the rounds that flag each of them all."""
    rng, threshold = np.random.default_rng(options.seed), options.threshold_for(sax)
    if options.method == "classic":
        return elect(words, words[pool], sax, options, rng)
    proposals = hold_rounds(words[pool], sax, options, rng)
    voters = tally(proposals, words, sax, options, threshold).voters
    # By votes alone, a round that lost a usual shape would win: it flags every voter, and more.
    errors = [np.sum((sax.scores(words, each) > threshold) != voters) for each in proposals]
    nearest = [proposals[i] for i in np.flatnonzero(errors == np.min(errors))]
    patterns = count_votes(nearest, words[voters], sax, threshold)
    if options.threshold is None:
        threshold = lowered(threshold, sax.scores(words[pool], patterns))
    return ElectionResult(patterns, threshold, *tally(proposals, words, sax, options, threshold))


def lowered(threshold: float, scores: Scores) -> float:
    """Lower the threshold to a fence, if frames that it passes stand out from the others.

    The fence is as far above those frames' 90th percentile as that is above their median.
    """
    usual = scores[scores <= threshold]
    if len(usual) < _LEAST_USUAL_FRAMES:
        return threshold
    median, high = np.quantile(usual, [0.5, 0.9])
    fence = max(float(2 * high - median), _LOWEST_SHARE * threshold)
    return fence if usual.max() > fence else threshold
