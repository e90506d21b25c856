"""A small rig with two faults, the first of them labelled, and a quick stack for it."""

import numpy as np
import pandas as pd

STACK = {"family": "Stacking", "params": {"members": ["knn-k10", "pca-all"], "n_estimators": 2}}


def rig():
    steps, rng = np.arange(400), np.random.default_rng(0)
    readings = np.sin(steps[:, None] / 3 + np.arange(4)) + rng.normal(0, 0.1, (400, 4))
    fault = np.isin(steps, np.r_[250:270, 350:370])
    readings[fault, :3] += 4
    frame = pd.DataFrame(readings, columns=list("abcd"))
    frame.insert(0, "time", pd.date_range("2025-01-01", periods=400, freq="min"))
    return frame.assign(label=fault * 1, known=np.where(steps // 100 == 2, fault, np.nan))
