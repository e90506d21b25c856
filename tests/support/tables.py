"""Small seeded tables."""

import numpy as np
import pandas as pd

from uoms.table_io.base.frames import TEXT

QUICK = ["knn-k10", "lof-k20", "kde-b1", "pca-all", "lmdd-var", "gmm-c2"]
PLANTED = [7, 90, 151, 222]
QUICK_ON_SERIES = ["pca-all", "pca-all-mshort", "ar-wshort", "wknn-k1-wshort", "seasonal-mshort"]
FAULT = slice(700, 708)
SMALL_GRID = {
    "model": "pca-process",
    "steps": {"smoothing": ["none", "median:31"], "correlation": ["none", "low"]},
    "training": {"variance": [0.5, 0.6, 0.95]},
}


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


def as_read(frame):
    """The frame with the reader's types, which pandas 3 infers by itself and pandas 2 does not."""
    types = {"O": TEXT, "M": "datetime64[us]"}
    return frame.astype({name: types.get(each.kind, each) for name, each in frame.dtypes.items()})


def as_csv(frame):
    return frame.to_csv(index=False).encode()


def as_records(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def without_timings(ranking):
    entries = [{k: v for k, v in e.items() if "seconds" not in k} for e in ranking["ranking"]]
    return ranking | {"ranking": entries}


def make_log(count=1000):
    """Hourly, with a daily cycle. In `FAULT`, pressure parts from flow."""
    rng, load = np.random.default_rng(0), np.sin(2 * np.pi * np.arange(count) / 24)
    frame = pd.DataFrame({"time": pd.date_range("2024-03-01", periods=count, freq="h")})
    for name, swing in {"flow": 1, "pressure": 2, "heat": 0}.items():
        frame[name] = swing * load + rng.normal(0, 0.1, count)
    frame.loc[frame.index[FAULT], "pressure"] += 2.5
    return frame


def with_holes(log):
    """Stray missing cells, a silent sensor, an idle stretch, and short and long gaps."""
    sensors, rng = ["flow", "pressure", "heat"], np.random.default_rng(1)
    log = log.copy()
    log[sensors] = log[sensors].mask(rng.random((len(log), 3)) < 0.1)
    log.loc[200:260, "flow"] = log.loc[400:430, ["flow", "heat"]] = np.nan
    return log.drop([*range(100, 104), *range(550, 600)]).reset_index(drop=True)


def two_groups(rows=600, seed=0):
    """Two small groups stand out, and the labels call only the nearer one anomalous."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 4)), columns=list("abcd"))
    truth, harmless = np.arange(rows) % 25 == 0, np.arange(rows) % 25 == 12
    frame.loc[truth, "a"] += 5
    frame.loc[harmless, ["b", "c"]] -= 7
    return frame, truth
