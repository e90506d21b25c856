"""Small seeded tables."""

import numpy as np
import pandas as pd

QUICK = ["knn-k10", "lof-k20", "kde-b1", "pca-all", "lmdd-var", "gmm-c2"]
PLANTED = [7, 90, 151, 222]


def plant_table(rows=300, seed=0):
    """Numbers, a category, a boolean, an id and missing cells; `PLANTED` rows have a wild flow."""
    rng = np.random.default_rng(seed)
    flow = rng.normal(50, 5, rows)
    frame = pd.DataFrame(
        {
            "id": [f"unit-{i:04}" for i in range(rows)],
            "flow": flow,
            "pressure": 2 * flow + rng.normal(0, 3, rows),
            "heat": rng.normal(20, 2, rows),
            "site": rng.choice(["north", "south", "Zürich"], rows),
            "running": rng.random(rows) < 0.6,
        }
    )
    frame.loc[[3, 11], "heat"] = np.nan
    frame.loc[5, "site"] = None
    planted = [row for row in PLANTED if row < rows]
    frame.loc[planted, "flow"] += 150 + 40 * np.arange(len(planted))
    return frame


def as_csv(frame):
    return frame.to_csv(index=False).encode()


def as_records(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def without_timings(ranking):
    entries = [{k: v for k, v in e.items() if "seconds" not in k} for e in ranking["ranking"]]
    return ranking | {"ranking": entries}
