"""Hourly metrics of the ordinary shapes, from a Monday on."""

import numpy as np
import pandas as pd

WEEK = 168
FEW = ["multiscale", "volatility", "pca-all-mshort", "wknn-k1-wshort", "ar-wshort-m48"]
"""Enough candidates for both kinds of recommendation."""


def hours(weeks, start="2025-01-06", **zone):
    return pd.date_range(start, periods=weeks * WEEK, freq="h", **zone)


def daily(times, seed=0):
    noise = np.random.default_rng(seed).normal(size=len(times))
    return np.asarray(100 + 20 * np.sin(2 * np.pi * times.hour / 24) + noise)


def office(times, seed=0):
    busy = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    return 20 + 60 * busy + np.random.default_rng(seed).normal(size=len(times))


def counted(rates, wraps_at=np.inf):
    return np.rint(rates).cumsum() % wraps_at


def log(times, **sensors):
    return pd.DataFrame({"time": times, **sensors})


def machine(count=3000, seed=0):
    """Four sensors, read every minute, of which two follow one load."""
    rng = np.random.default_rng(seed)
    load = np.sin(np.arange(count) / 9)
    sensors = {"flow": 50 + 5 * load, "current": 8 + load, "pressure": 3.0, "heat": 70.0}
    noisy = {name: level + rng.normal(0, 0.3, count) for name, level in sensors.items()}
    return log(pd.date_range("2025-01-06", periods=count, freq="min"), **noisy)
