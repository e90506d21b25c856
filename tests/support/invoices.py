"""A small table of invoices, whose rows have IDs."""

import numpy as np
import pandas as pd

ODD = [150, 7, 90]
"""The rows with a wild amount, worst first."""
OPTIONS = {"candidates": ["knn-k10", "knn-k5"], "contamination": 0.015}
IDS = ["entry_id", "invoice"]


def invoices(rows=200):
    """A float cannot tell one `entry_id` from the next, and `invoice` has leading zeros."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "entry_id": 2**62 + 1 + np.arange(rows),
            "invoice": [f"{3 * row:06}" for row in range(rows)],
            "amount": rng.normal(1000, 100, rows).round(2),
            "hours": rng.normal(8, 1, rows),
        }
    )
    frame.loc[ODD, "amount"] = 4120.25, 3000.0, 2400.0
    return frame
