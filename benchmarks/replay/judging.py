"""One series' incidents against its labels, on the rows after `train_rows`."""

import warnings
from pathlib import Path

import numpy as np

from benchmarks.alarms.measures import NEAR, runs
from benchmarks.choosing.cases import Case
from benchmarks.harness import Result
from benchmarks.replay.models import causal_model
from uoms import load
from uoms.analyses.events.time_axis import SECOND, as_ticks
from uoms.detectors.arrays import Flags, Indices
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.replay import feed_whole, in_alarm
from uoms.table_io.timeline.durations import WEEK


def _touching(spans: Indices, events: Indices) -> Flags:
    """Tell for each span and each event whether they come within `NEAR` rows."""
    before, after = spans[:, :1] <= events[:, 1] + NEAR, spans[:, 1:] >= events[:, 0] - NEAR
    return np.asarray(before & after)


def judge(case: Case, folder: Path, settings: dict[str, int]) -> Result:
    upload, model = case.upload(), load(causal_model(case, folder))
    layout, first = Layout(model._model), upload.first_judged
    fed = feed_whole(layout, upload.frame, AlarmOptions(**settings))
    with warnings.catch_warnings(action="ignore"):
        batch = model.score(upload.frame)
    ticks = as_ticks(batch["timestamp" if "timestamp" in batch else "row"].to_numpy())
    order = np.argsort(ticks, kind="stable")[first:]
    ticks, truth, flags = ticks[order], upload.labels[order], batch["is_anomaly"].to_numpy()[order]
    incidents = [each for each in fed.incidents if each.end >= ticks[0]]
    times = np.reshape([(each.start, each.end, each.opened or 0) for each in incidents], (-1, 3))
    places, events = np.searchsorted(ticks, times), runs(truth, 0)
    touching, spanned = _touching(places[:, :2], events), np.zeros(len(ticks), np.bool_)
    for start, end, _ in places:
        spanned[start : end + 1] = True
    found, by_flags = touching.any(axis=0), _touching(runs(flags, 0), events).any(axis=0)
    earliest = places[touching.argmax(axis=0)[found], 2] if found.any() else np.empty(0)
    return {
        "events": len(events),
        "found": int(found.sum()),
        "lost": int((by_flags & ~found).sum()),
        "true_incidents": int(touching.any(axis=1).sum()),
        "pairs": int(touching.sum()),
        "false_incidents": int((~touching.any(axis=1)).sum()),
        "spans": len(runs(flags, 3)),
        "rows": len(ticks),
        "weeks": (np.ptp(ticks) + layout.step) / SECOND / WEEK if layout.axis == "dates" else 0,
        "normal": int((~truth).sum()),
        "in_alarm": float(in_alarm(ticks, incidents)[~truth].mean()),
        "spanned": float(spanned[~truth].mean()),
        "flagged": float(flags[~truth].mean()),
        "delays": np.maximum(earliest - events[found, 0], 0).tolist(),
    }
