"""A room's temperature every five minutes, with the heating off on Sundays."""

import numpy as np
import pandas as pd

DAY = 288
FIRST_DAY = "2025-01-06"
"""A Monday."""


def heating_log(days=126, off=None, seed=0):
    """`off` are the days on which the room only cools; by default every seventh."""
    off = range(6, days, 7) if off is None else off
    share = np.arange(DAY) / DAY
    shapes = np.tile(20 - 2 * np.cos(2 * np.pi * share), (days, 1))
    shapes[list(off)] = 20 - 3 * share
    noise = np.random.default_rng(seed).normal(0, 0.2, days * DAY)
    times = pd.date_range(FIRST_DAY, periods=days * DAY, freq="5min")
    return pd.DataFrame({"time": times, "heat": (shapes.ravel() + noise).round(3)})
