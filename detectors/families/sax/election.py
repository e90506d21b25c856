"""Rounds of clustering propose sets of patterns, and the frames that they flag vote for one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from uoms.detectors.arrays import Flags, Indices
from uoms.detectors.base.detector import Params
from uoms.detectors.families.sax.words import Sax, Words

MAX_CLUSTERS = 50


class ElectionParams(Params):
    threshold: float | None = Field(
        default=None,
        ge=0,
        le=1e12,
        description="A frame farther than this from every pattern is an anomaly. By default "
        "(0.2 w + 0.8 a) sqrt(n / 12 w), for n steps, w symbols and a letters.",
    )
    rounds: int = Field(default=20, ge=1, le=1000, description="Each proposes a set of patterns.")
    quorum: int | None = Field(
        default=None,
        ge=1,
        description="A frame votes if this many rounds flag it; by default half of them.",
    )
    sample_share: float = Field(
        default=0.7, gt=0, le=1, description="The share of the frames that a round clusters."
    )
    iterations: int = Field(default=10, ge=1, le=1000, description="Of k-means, at most.")
    max_clusters: int = Field(
        default=5, ge=1, le=MAX_CLUSTERS, description="A round tries from 1 to this many clusters."
    )
    clusters: int | None = Field(
        default=None, ge=1, le=MAX_CLUSTERS, description="Try only this many."
    )
    min_cluster_share: float = Field(
        default=0.1, ge=0, le=1, description="A smaller cluster gives no pattern."
    )
    keep_distant: bool = Field(
        default=False,
        description="Keep a pattern that is beyond the threshold from all the others. Set it "
        "where several unlike shapes are normal.",
    )

    @field_validator("quorum")
    @classmethod
    def _can_be_reached(cls, quorum: int | None, info: ValidationInfo) -> int | None:
        if quorum is not None and quorum > (rounds := info.data.get("rounds", quorum)):
            raise ValueError(f"Give at most the number of rounds, which is {rounds}")
        return quorum

    def threshold_for(self, sax: Sax) -> float:
        return sax.usual_threshold if self.threshold is None else self.threshold


class Votes(NamedTuple):
    detections: Indices
    """How many rounds flagged each frame."""
    voters: Flags


@dataclass(frozen=True)
class ElectionResult:
    patterns: Words
    """The winning patterns, starting with that of the largest cluster."""
    threshold: float
    detections: Indices
    voters: Flags


@dataclass(frozen=True)
class Clusters:
    centres: Words
    sizes: Indices
    cost: float


def elect(
    words: Words, pool: Words, sax: Sax, params: ElectionParams, rng: np.random.Generator
) -> ElectionResult:
    """Propose patterns from samples of `pool`, and elect a set by what it flags among `words`."""
    proposals, threshold = hold_rounds(pool, sax, params, rng), params.threshold_for(sax)
    votes = tally(proposals, words, sax, params, threshold)
    patterns = count_votes(proposals, words[votes.voters], sax, threshold)
    return ElectionResult(patterns, threshold, *votes)


def hold_rounds(
    pool: Words, sax: Sax, params: ElectionParams, rng: np.random.Generator
) -> list[Words]:
    """Each round's patterns, from its own sample of `pool`."""
    # 0.7 × 10 is a hair over 7.
    size = max(1, math.ceil(round(params.sample_share * len(pool), 9)))
    distinct, which = np.unique(pool, axis=0, return_inverse=True)
    proposals = []
    for _ in range(params.rounds):
        drawn, counts = np.unique(rng.permutation(which)[:size], return_counts=True)
        proposals.append(propose(distinct[drawn], counts, sax, params, rng))
    return proposals


def tally(
    proposals: list[Words], words: Words, sax: Sax, params: ElectionParams, threshold: float
) -> Votes:
    detections = np.zeros(len(words), dtype=np.intp)
    for patterns in proposals:
        detections += sax.scores(words, patterns) > threshold
    return Votes(detections, detections >= (params.quorum or math.ceil(params.rounds / 2)))


def count_votes(proposals: list[Words], voters: Words, sax: Sax, threshold: float) -> Words:
    """Pick the proposal that flags most voters; then the farthest from those; then the first."""

    def support(patterns: Words) -> tuple[int, float]:
        scores = sax.scores(voters, patterns)
        flagged = scores[scores > threshold]
        return len(flagged), round(float(flagged.sum()), 9)

    return max(proposals, key=support)


def propose(
    words: Words, counts: Indices, sax: Sax, params: ElectionParams, rng: np.random.Generator
) -> Words:
    """One round's patterns, from distinct words that occur `counts` times."""
    threshold = params.threshold_for(sax)
    tried = [params.clusters] if params.clusters else range(1, params.max_clusters + 1)
    found = [
        k_means(words, counts, rng.permutation(words)[:k], sax, params.iterations)
        for k in sorted({min(k, len(words)) for k in tried})
    ]
    # The cost alone would nearly always choose the most clusters.
    best = min(found, key=lambda each: each.cost + threshold * len(each.centres))
    order = np.argsort(-best.sizes, kind="stable")
    large = best.sizes[order] / counts.sum() >= params.min_cluster_share
    large[0] = True
    patterns: Words = best.centres[order][large]
    if params.keep_distant:
        return patterns
    # Each is at 0 from itself.
    has_neighbour = (sax.distances(patterns, patterns) <= threshold).sum(axis=1) > 1
    has_neighbour[0] = True
    return np.asarray(patterns[has_neighbour])


def k_means(words: Words, counts: Indices, centres: Words, sax: Sax, iterations: int) -> Clusters:
    """Cluster words, dropping empty clusters. A centre is the mean word, rounded half up."""
    distances, summed = sax.distances(words, centres), words * counts[:, None]
    for _ in range(iterations):
        nearest = distances.argmin(axis=1)
        clusters = [nearest == each for each in np.unique(nearest)]
        moved = np.array(
            [(2 * summed[own].sum(axis=0) // counts[own].sum() + 1) // 2 for own in clusters]
        )
        if np.array_equal(moved, centres):
            break
        centres, distances = moved, sax.distances(words, moved)
    sizes = np.bincount(distances.argmin(axis=1), counts, len(centres)).astype(np.intp)
    return Clusters(centres[sizes > 0], sizes[sizes > 0], float(distances.min(axis=1) @ counts))
