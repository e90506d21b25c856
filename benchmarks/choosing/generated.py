"""More series for the prior to learn from. One that is made from a set belongs to its family."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.choosing.cases import Case, CaseData
from uoms.detectors.arrays import Flags, Indices, Rows

SYNTHETIC_SERIES = 12

_TRAINING_STEPS, _JUDGED_STEPS, _SYNTHETIC_STEPS = 2880, 4800, 3000


def list_tasks(cases: Sequence[Case]) -> Iterator[Case]:
    for case in cases:
        if not case.sealed and case.train_rows >= _TRAINING_STEPS:
            yield replace(case, recipe="few-sensors")
    if any(case.kind == "series" for case in cases):
        for seed in range(SYNTHETIC_SERIES):
            yield Case("synthetic", "series", "synthetic", False, None, seed=seed, recipe="faults")


def generate(task: Case) -> CaseData:
    rng = np.random.default_rng(zlib.crc32(task.key.encode()))
    rows, labels, train_rows = _few_sensors(task, rng) if task.file else _synthetic(rng)
    frame = pd.DataFrame(rows).add_prefix("sensor").assign(label=labels)
    return CaseData.of_series(frame, train_rows)


def _few_sensors(task: Case, rng: np.random.Generator) -> tuple[Rows, Flags, int]:
    """One or two sensors of a long series, coarser if it is very long, with its own labels."""
    frame = task.read().select_dtypes("number")
    step = -(-(len(frame) - task.train_rows) // _JUDGED_STEPS)
    coarse = frame.groupby(np.arange(len(frame)) // step).mean()
    coarse = coarse[max(0, task.train_rows // step - _TRAINING_STEPS) :]
    labels, rows = coarse.pop("label").to_numpy() > 0, coarse.to_numpy()
    live = np.flatnonzero(rows[:_TRAINING_STEPS].std(axis=0) > 1e-3)
    return rows[:, rng.permutation(live)[: rng.choice([1, 1, 2])]], labels, _TRAINING_STEPS


def _synthetic(rng: np.random.Generator) -> tuple[Rows, Flags, int]:
    """Noisy cycles of any shape, with a few faults in the later half."""
    count, period = _SYNTHETIC_STEPS, np.exp(rng.uniform(np.log(20), np.log(250)))
    wander = rng.normal(size=count).cumsum() * rng.choice([0, 0.01])
    phase, sensors = 2 * np.pi * np.arange(count) / period + wander, []
    for _ in range(rng.choice([1, 1, 1, 3])):
        tones = np.arange(1, rng.integers(2, 9))[:, None]
        heights = rng.random(tones.shape) / tones**0.7
        cycle = (heights * np.sin(tones * phase + rng.uniform(0, 7, tones.shape))).sum(axis=0)
        noise = lfilter([1], [1, -rng.choice([0, 0.7, 0.95])], rng.normal(size=count))
        loudness = np.exp(rng.uniform(np.log(0.03), np.log(0.6)))
        sensors.append(cycle / cycle.std() * (rng.random() > 0.15) + loudness * noise / noise.std())
    clean = np.column_stack(sensors)
    rows, labels = clean.copy(), np.zeros(count, dtype=np.bool_)
    usual = np.exp(rng.uniform(np.log(6), np.log(150)))
    for room in np.array_split(np.arange(count // 2, count), rng.integers(2, 5)):
        length = max(2, round(usual * rng.uniform(0.5, 1.5)))
        run = room[rng.integers(len(room) - length) :][:length]
        sensor = rng.integers(rows.shape[1])
        rows[run, sensor], labels[run] = _fault(clean[:, sensor], run, rng), True
    return rows, labels, count // 2


def _fault(values: Rows, run: Indices, rng: np.random.Generator) -> Rows:
    """A shift, noise, a flatline, a speed-up, a reversal, another time's values, or a rescaling."""
    own, size = values[run], values.std()
    faults = [
        own + size * rng.uniform(0.5, 2.5) * rng.choice([-1, 1]),
        own + size * rng.uniform(0.2, 1) * rng.normal(size=len(run)),
        np.full(len(run), own[0]),
        values.take(2 * run - run[0], mode="clip"),
        own[::-1],
        values[rng.integers(len(values) - len(run)) :][: len(run)],
        own.mean() + (own - own.mean()) * rng.choice([0.4, 2]),
    ]
    return np.asarray(faults[rng.integers(len(faults))])
