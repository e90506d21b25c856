"""How much of a choice is chance: it is made again on resamples."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, average_ranks, blocks
from uoms.selection.budget import seconds_until
from uoms.selection.flags import f1_against
from uoms.selection.surrogates.registry import SURROGATES
from uoms.selection.workspace.ranking import Stability, Sureness

RESAMPLES = 20
TIED_SHARE = 0.2
"""A candidate that comes ahead of the first in this share of the resamples is tied with it."""
TWIN_F1 = 0.95
"""A candidate whose flags have this F1 against the first one's is tied with it too."""

_SURE, _UNSURE = 10, 6.5
"""Of the corpus's open tables, about three in ten have a separation beyond each."""
_LEAST_RESAMPLES = 5
_SECONDS_KEPT_FREE = 1.0
_SERIES_BLOCKS = 24

Rerun = Callable[[np.random.Generator], tuple[Indices, Flags]]
"""Resamples and chooses: the candidates, best first, and the top rows of what it recommends."""


def resample_rows(count: int, rng: np.random.Generator, *, series: bool) -> Indices:
    """Draw with replacement; a series in blocks, since neighbouring rows say the same."""
    if not series:
        return rng.integers(count, size=count)
    parts = [np.arange(count)[part] for part in blocks(count, 1, -(-count // _SERIES_BLOCKS))]
    return np.concatenate([parts[i] for i in rng.integers(len(parts), size=len(parts))])


def assess(
    names: Sequence[str],
    chosen: tuple[Indices, Flags],
    each_top: Flags,
    rerun: Rerun,
    agreement: dict[str, float | None],
    seed: int,
    deadline: float | None = None,
) -> Stability:
    """`each_top` holds every candidate's own top rows."""
    rng, reruns = np.random.default_rng(seed), list[tuple[Indices, Flags]]()
    while len(reruns) < (
        RESAMPLES if seconds_until(deadline) > _SECONDS_KEPT_FREE else _LEAST_RESAMPLES
    ):
        reruns.append(rerun(rng))
    order, top = chosen
    places = np.argsort([again for again, _ in reruns], axis=1)
    tied = (places <= places[:, order[:1]]).mean(axis=0) >= TIED_SHARE
    tied |= f1_against(each_top, each_top[order[0]]) >= TWIN_F1
    tops = np.array([again for _, again in reruns])
    same = np.where((tops == top).all(axis=1), 1.0, f1_against(tops, top))
    return Stability(
        resamples=len(reruns),
        same_first=float(np.mean(places[:, order[0]] == 0)),
        same_flags=round(float(same.mean()), 4),
        tied=[names[i] for i in order if tied[i]],
        agreement=agreement,
    )


def sureness_of(separation: float) -> Sureness:
    return "sure" if separation >= _SURE else "unsure" if separation < _UNSURE else "fairly sure"


def surrogate_agreement(metrics: Mapping[str, Floats]) -> dict[str, float | None]:
    found: dict[str, float | None] = {}
    for pair in combinations([each.name for each in SURROGATES if each.name in metrics], 2):
        ranks = average_ranks(np.array([metrics[name] for name in pair]))
        varied = np.ptp(ranks, axis=1).all()
        found["_".join(pair)] = round(float(np.corrcoef(*ranks)[0, 1]), 4) if varied else None
    return found
