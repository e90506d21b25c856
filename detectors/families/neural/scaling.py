"""How a network standardises the prepared rows."""

import numpy as np

from uoms.detectors.arrays import Rows, State, spread
from uoms.detectors.base.windows import floored_spread
from uoms.detectors.families.neural.settings import TrainingParams

_INPUT_LIMIT = 10.0
"""Inputs are clipped at this many deviations, so that a wild value spoils no later forecast."""


def learn_standardisation(rows: Rows, params: TrainingParams) -> State:
    if params.standardise == "off":
        return {"mean": np.zeros(rows.shape[1]), "scale": np.ones(rows.shape[1])}
    scale = floored_spread(rows) if params.standardise == "guarded" else spread(rows)
    return {"mean": rows.mean(axis=0), "scale": scale}


def as_inputs(standard: Rows, params: TrainingParams) -> Rows:
    guarded = params.standardise == "guarded"
    return np.clip(standard, -_INPUT_LIMIT, _INPUT_LIMIT) if guarded else standard
