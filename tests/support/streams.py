"""Logs of each layout that a stream takes: a history to learn from, what follows, and options."""

import secrets
import warnings

import numpy as np
import pandas as pd

from tests.support import metrics
from tests.support.tables import make_log, plant_table, with_holes

WINDOWED = ["pca-all-mshort", "ar-wshort", "volatility"]
CAUSAL = ["pca-all-mshort-causal", "ar-wshort", "volatility-causal"]
LEARNED = 1500


def pump(count=2400):
    return metrics.machine(count)


def with_fault(log, rows, sensor="pressure", size=5.0):
    log = log.copy()
    log.loc[log.index[rows], sensor] += size
    return log


def _eventful():
    """Faults, a stuck sensor, a silent one, blank cells, and gaps both short and long."""
    log = pump()
    later = with_fault(log[LEARNED:].reset_index(drop=True), np.r_[200:215, 222:226, 700:703])
    later.loc[300:360, "heat"] = later.loc[300, "heat"]
    later.loc[420:500, "current"] = later.loc[[50, 51, 610], "flow"] = np.nan
    return log[:LEARNED], later.drop([*range(100, 104), *range(520, 600)])


def _long(log):
    melted = log.melt("time", var_name="sensor").dropna().sort_values("time", kind="stable")
    return melted.assign(time=melted["time"] + pd.to_timedelta(melted.index % 7, "s"))


def _repeating(log):
    return log.assign(time=log["time"].mask(log.index % 20 == 1, log["time"].shift()))


def _wide(change=lambda log: log, **options):
    return lambda: (*map(change, _eventful()), {"candidates": CAUSAL, "causal": True} | options)


def _metric():
    times = metrics.hours(9)
    values = metrics.office(times) + 0.02 * np.arange(len(times))
    values[1300:1304] += 40
    log = metrics.log(times, load=values)
    options = {"candidates": ["multiscale-causal"], "causal": True, "closed": "2025-02-26"}
    return log[:1000], log[1000:], options


def _counter():
    times = metrics.hours(8)
    log = metrics.log(
        times, sent=metrics.counted(metrics.daily(times)), heat=metrics.daily(times, 1)
    )
    return log[:900], log[900:].drop(range(1000, 1003)), {"candidates": WINDOWED}


def _local_clock():
    """Its times are written with London's offsets, across two changes of the clocks."""
    times = metrics.hours(40, "2025-03-03", tz="Europe/London")
    log = metrics.log([each.isoformat() for each in times], load=metrics.office(times))
    return log[:1200], log[5400:5900], {"candidates": ["pca-all-mshort-causal"], "causal": True}


def _holes(**options):
    return lambda: (make_log(), with_holes(make_log()), {"candidates": WINDOWED} | options)


def _table():
    table = plant_table(600).drop(columns="id")
    return table[:300], table[100:], {"candidates": ["knn-k10"], "kind": "table"}


LOGS = {
    "causal": _wide(),
    "looking ahead": _wide(causal=False, candidates=[*WINDOWED, "multiscale"]),
    "long": _wide(_long),
    "grid": _wide(step="2min", causal=False, candidates=WINDOWED),
    "numbered": _wide(
        lambda log: log.assign(time=log["time"].dt.as_unit("us").astype("int64") / 6e7 % 5e3),
        time_column="time",
    ),
    "no times": _wide(lambda log: log.drop(columns="time"), kind="series"),
    "repeated times": _wide(_repeating),
    "metric": _metric,
    "counter": _counter,
    "local clock": _local_clock,
    "holes": _holes(),
    "spline": _holes(fill="cubic"),
    "table": _table,
}


def as_json_rows(frame):
    times = {name: frame[name].map(pd.Timestamp.isoformat) for name in frame.select_dtypes("M8")}
    frame = frame.assign(**times)
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def cut(log, seed=0, sizes=(1, 1, 1, 2, 5, 40, 130)):
    rng, start = np.random.default_rng(seed), 0
    while start < len(log):
        yield log[start : (start := start + rng.choice(sizes))]


def model_file(select, kind, **options):
    history, _, own = LOGS[kind]()
    return select(history, **own | options).model.read_bytes()


def quietly(call, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return call(*args, **kwargs)


class Deployed:
    """A deployment of its own on a service. Its methods assert that their requests succeed."""

    def __init__(self, client, name):
        self.client, self.name, self.url = client, name, f"/v1/deployments/{name}"

    @classmethod
    def of(cls, client, content, **more):
        model_id = client.post("/v1/models", content=content).json()["id"]
        body = {"name": secrets.token_hex(4), "model_id": model_id} | more
        assert (made := client.post("/v1/deployments", json=body)).status_code == 201, made.text
        return cls(client, body["name"])

    def send(self, method, route, body=None, **request):
        return self.client.request(method, self.url + route, json=body, **request)

    def __call__(self, method, route="", body=None, **request):
        response = self.send(method, route, body, **request)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def feed(self, frame, stream="a", **request):
        return self("POST", f"/streams/{stream}/rows", {"rows": as_json_rows(frame)}, **request)

    def incidents(self, **params):
        return self("GET", "/incidents", params=params)["items"][::-1]

    def promote(self, content):
        model_id = self.client.post("/v1/models", content=content).json()["id"]
        return self.send("POST", "/promote", {"model_id": model_id})
