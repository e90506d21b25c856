"""The stacker's network, run in NumPy. `python -m benchmarks.stacker` trains it.

A first layer reads each cell, with the traits of its column, and is pooled over the columns, so
that it suits any table (Zaheer et al., 2017). A second reads that and the row's base scores.
"""

from functools import cache
from pathlib import Path

import numpy as np
import safetensors.numpy

from uoms.detectors.arrays import Floats, Scores, State

WEIGHTS_FILE = Path(__file__).with_name("weights.safetensors")
POOLING_FLOOR = 1e-3


def prefix_for(known_good: bool) -> str:
    """Name one of the two networks in the file."""
    return "known_good." if known_good else "default."


@cache
def shipped_weights() -> State:
    return safetensors.numpy.load(WEIGHTS_FILE.read_bytes())


def bind(weights: State, traits: Floats) -> State:
    """Fix the network for a table whose columns have these traits."""
    attention = np.exp(traits @ weights["attention"])
    kept = {name: weights[name] for name in ("cell", "hidden", "hidden_bias", "output", "linear")}
    return kept | {
        "cell_bias": traits @ weights["traits"] + weights["cell_bias"],
        "attention": 2 * attention / attention.sum(axis=0),
    }


def forward(bound: State, scores: Floats, cells: Floats) -> Scores:
    """Multiply row by row: BLAS would share a batch among threads, and lose time by that."""
    each = cells @ bound["cell"]
    each += bound["cell_bias"]
    np.maximum(each, 0, out=each)
    weighted = np.einsum("rce,ce->re", each, bound["attention"])
    length = np.sqrt(np.einsum("rce,rce->re", each, each) + POOLING_FLOOR) / 2
    hidden = np.concatenate([scores, weighted, length], axis=1)[:, None] @ bound["hidden"]
    hidden = np.maximum(hidden[:, 0] + bound["hidden_bias"], 0)
    return np.asarray(hidden @ bound["output"] + scores @ bound["linear"])
