"""Model centrality: good detectors agree with each other.

Each function takes a matrix with one candidate per row, and gives one value per candidate.
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from uoms.detectors.arrays import TINY, Flags, Floats, average_ranks
from uoms.selection.flags import f1_against, f1_between, flag_top
from uoms.selection.surrogates.base import Surrogate, SurrogateInputs

Centrality = Literal["round_robin", "majority_vote", "sampling", "score_correlation"]

SAMPLING_DRAWS = 20
CORRELATION_ROWS = 400
CONSENSUS_SHARES = (0.02, 0.05, 0.1, 0.2)


def _mean_with_others(agreement: Floats) -> Floats:
    others: Floats = agreement.sum(axis=1) - agreement.diagonal()
    return others / max(1, len(agreement) - 1)


def round_robin(flags: Flags) -> Floats:
    """Mean F1 of each candidate's flags against every other candidate's."""
    return _mean_with_others(f1_between(flags, flags))


def flag_at_each_share(scores: Floats) -> Flags:
    """Flag the top rows at each of several contaminations, for `consensus` to read."""
    levels = average_ranks(scores) / (scores.shape[1] + 1)
    return np.array([levels > 1 - share for share in CONSENSUS_SHARES])


def consensus(flags: Flags, families: Sequence[str]) -> Floats:
    """Round robin against the other families, each counted once, over several contaminations."""
    kin = np.array([[own == other for other in families] for own in families])
    votes = ~np.eye(len(kin), dtype=np.bool_) if kin.all() else ~kin / kin.sum(axis=0)
    agreement = np.mean([f1_between(each, each) for each in flags], axis=0)
    return np.asarray((agreement * votes).sum(axis=1) / np.maximum(votes.sum(axis=1), TINY))


def majority_vote(flags: Flags, share: float) -> Floats:
    """F1 against the rows that most candidates flag, or failing any, the most voted `share`."""
    votes = flags.mean(axis=0)
    majority = votes > 0.5
    return f1_against(flags, majority if majority.any() else flag_top(votes[None], share)[0])


def sampling(flags: Flags, rng: np.random.Generator) -> Floats:
    """F1 against flags drawn, per row, from a random candidate; the mean of several draws."""
    candidates, rows = flags.shape
    drawn = flags[rng.integers(candidates, size=(SAMPLING_DRAWS, rows)), np.arange(rows)]
    return np.asarray(f1_between(flags, drawn).mean(axis=1))


def score_correlation(scores: Floats, rng: np.random.Generator) -> Floats:
    """Mean Kendall tau-b with every other candidate, on a sample of the rows."""
    sample = scores[:, rng.permutation(scores.shape[1])[:CORRELATION_ROWS]]
    # Ranks keep every order, and their differences are quick to take.
    ranks, concordance = average_ranks(sample).astype(np.float32), np.zeros((len(sample),) * 2)
    for gap in range(1, sample.shape[1]):
        signs = np.clip(ranks[:, gap:] - ranks[:, :-gap], -1, 1)
        concordance += signs @ signs.T
    untied = np.sqrt(np.maximum(concordance.diagonal(), 1))
    return _mean_with_others(concordance / np.outer(untied, untied))


# Two of them draw from one generator, so their order decides their digits.
_VARIANTS: dict[str, Callable[[SurrogateInputs], Floats]] = {
    "score_correlation": lambda inputs: score_correlation(inputs.scores(), inputs.rng),
    "round_robin": lambda inputs: round_robin(inputs.flags()),
    "majority_vote": lambda inputs: majority_vote(inputs.flags(), inputs.share),
    "sampling": lambda inputs: sampling(inputs.flags(), inputs.rng),
}


class ModelCentrality(Surrogate):
    name = "centrality"
    description = "How well its flags agree with the other candidates'"
    variants = tuple(_VARIANTS)
    series_weight = 2

    def measure(self, inputs: SurrogateInputs, variant: str) -> Floats:
        return _VARIANTS[variant](inputs)
