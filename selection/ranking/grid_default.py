"""A grid without labels keeps its default settings unless the surrogates plainly favour others."""

import numpy as np

from uoms.detectors.arrays import Floats, Indices
from uoms.detectors.catalogue.candidate import PIPELINE, Candidate, find_candidate
from uoms.detectors.pipeline.steps import PipelineSteps
from uoms.selection.options.schema import Options
from uoms.selection.ranking.aggregates import SurrogateMetrics
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.ranking.stability import resample_rows

RESAMPLES = 50
"""A challenger must win in all of them, since among hundreds some would win most by chance."""

_DEFAULT, _BETTER = 1, 2


def tiers_of(
    scored: CandidateScores, surrogates: SurrogateMetrics, borda: Indices, options: Options
) -> Indices:
    """Give 1 to the default, 2 to what beats it by every surrogate in every resample, and else 0.

    No challenger may detrend otherwise. That is a bet that faults are brief, which the surrogates
    tend to take: the faults that they plant are brief, and most of a grid detrends and so agrees.
    """
    assert options.grid is not None
    usual = _settings(find_candidate(options.grid.model).with_pipeline(PipelineSteps()))
    settings = list(map(_settings, scored.candidates))

    def departure(index: int) -> tuple[bool, int]:
        own = settings[index]
        return own["detrend"] != usual["detrend"], sum(own[k] != usual.get(k) for k in own)

    # The grid may lack the default itself, or that may have failed.
    default = min(borda, key=departure)
    better = np.array([each["detrend"] == settings[default]["detrend"] for each in settings])
    weighted = [name for name, weight in options.resolve_weights(series=True) if weight]
    rng = np.random.default_rng(options.seed)
    for _ in range(RESAMPLES):
        if not better.any():
            break
        metrics = surrogates.measure(resample_rows(scored.judged.shape[1], rng, series=True))
        for name in metrics.keys() & weighted:
            better &= metrics[name] > metrics[name][default]
    tiers = _BETTER * better.astype(np.intp)
    tiers[default] = _DEFAULT
    return tiers


def merits_of(tiers: Indices, borda: Indices) -> Floats:
    """Add to each candidate's tier the share of the candidates that it leads in Borda's order."""
    return np.asarray(np.round(tiers + 1 - (np.argsort(borda) + 1) / len(borda), 10))


def _settings(candidate: Candidate) -> dict[str, object]:
    own = dict(candidate.params)
    return dict(own.pop(PIPELINE)) | own
