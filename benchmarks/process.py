"""Train the pipeline of Monco (2025) on SKAB's clean run, and test it on the 34 with faults."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

import uoms
from benchmarks.harness import Harness, Result, print_table

CLEAN = "raw/skab-anomaly-free.csv"
SEEDS = 3
PUBLISHED = {
    "ae-process": 0.882,
    "dae-process": 0.897,
    "sae-process": 0.887,
    "cae-process": 0.873,
    "lstm-process": 0.914,
    "gru-process": 0.911,
    "lstm-ae-process": 0.926,
    "varima": 0.626,
    "pca-process": 0.607,
}
REPEATED = ("ae-process", "dae-process", "sae-process", "cae-process")
"""The recurrent networks are too slow to repeat, and the baselines have no seed."""
PIPELINES = ("row-wise", "time-aware")
TUNED = "ae-process"
SUBGRID = {
    "smoothing": ["none", "savgol:7:2"],
    "detrend": ["none", "hp:1600", "hp:129600"],
    "scaler": ["standard", "robust", "minmax"],
    "correlation": ["high", "low"],
}
SUBGRID_OF_TRAINING = {"loss": ["mse", "mae"], "learning_rate": [1e-3, 1e-4], "batch": [512, 2048]}

Counts = dict[str, list[int]]
"""Each file maps to its numbers of hits, flagged rows and anomalous rows."""


def is_near(file: str) -> bool:
    """The runs `other` 5 to 14 are at about the clean run's flow; the rest are far from it."""
    kind, _, number = file.removeprefix("skab/").partition("-")
    return kind == "other" and int(number) >= 5


def f1(counts: Counts, files: list[str]) -> float:
    hits, flagged, anomalous = np.sum([counts[file] for file in files], axis=0)
    return float(2 * hits / (flagged + anomalous))


def flag_all(runs: dict[str, pd.DataFrame]) -> Counts:
    return {f: [run["label"].sum(), len(run), run["label"].sum()] for f, run in runs.items()}


def inspect(model: uoms.Model, runs: dict[str, pd.DataFrame]) -> Counts:
    """Count the model's flags in each run, where a row without a score is not flagged."""
    found = {}
    for file, run in runs.items():
        with warnings.catch_warnings(action="ignore"):
            flags, truth = model.predict(run.drop(columns="label")), run["label"].to_numpy()
        found[file] = [int(each.sum()) for each in (flags * truth, flags, truth)]
    return found


def train(harness: Harness, runs: dict[str, pd.DataFrame], **options: object) -> Result:
    """Count each ranked candidate's flags. The surrogates judge the clean run's last tenth."""
    rows = len(pd.read_csv(clean := harness.data / CLEAN, sep=";"))
    result = uoms.select(clean, train_rows=9 * rows // 10, **options)  # type: ignore[call-overload]
    return {name: inspect(result.export(name), runs) for name in result.ranking["name"]}


def report_defaults(harness: Harness, runs: dict[str, pd.DataFrame]) -> None:
    def of(model: str, pipeline: str) -> list[Counts]:
        seeds = range(SEEDS if model in REPEATED else 1)
        work = partial(train, harness, runs, candidates=model, pipeline=pipeline)
        cached = (harness.cached(f"{model}-{pipeline}-{s}", partial(work, seed=s)) for s in seeds)
        return [counts for each in cached for counts in each.values()]

    found = {
        (model, pipeline): of(model, pipeline) for model in PUBLISHED for pipeline in PIPELINES
    }
    parts = [list(runs), list(filter(is_near, runs))]
    lines: list[list[object]] = []
    for model, published in PUBLISHED.items():
        each = [[f1(c, files) for c in found[model, p]] for files in parts for p in PIPELINES]
        welch = ttest_ind(*each[2:], equal_var=False).pvalue if len(each[0]) > 1 else None
        lines.append([f"`{model}`", published, *(float(np.mean(f1s)) for f1s in each), welch])
    everything = flag_all(runs)
    lines.append(
        ["Flag every row", None, *(f1(everything, f) for f in parts for _ in PIPELINES), None]
    )
    headings = [f"{part}, `{p}`" for part in ("All 34", "The near 10") for p in PIPELINES]
    print_table(["Model", "Published", *headings, "Welch's p, near"], lines)
    print_table(
        ["File", "Flag every row", *(f"`{model}`" for model in PUBLISHED)],
        (
            [f, f1(everything, [f]), *(f1(found[m, "row-wise"][0], [f]) for m in PUBLISHED)]
            for f in runs
        ),
    )


def report_tuned(harness: Harness, runs: dict[str, pd.DataFrame]) -> None:
    """Run the grid search as it is and by Borda's order, and compare the picks with labels'."""
    grid = {"model": TUNED, "steps": SUBGRID, "training": SUBGRID_OF_TRAINING}
    search = partial(train, harness, runs, grid=grid)
    found: dict[str, Counts] = harness.cached("grid", partial(search, aggregation="borda"))
    picked: Counts = next(iter(harness.cached("grid-auto", search).values()))

    def best_on(files: list[str]) -> str:
        return max(found, key=lambda name: f1(found[name], files))

    lines = []
    for part, files in (("All 34", list(runs)), ("The near 10", list(filter(is_near, runs)))):
        protocols = {"published": (files, files), "held-out": (files[::2], files[1::2])}
        for protocol, (tuning, tested) in protocols.items():
            names = f"{TUNED}-row-wise", next(iter(found)), best_on(tuning)
            default, by_borda, by_f1 = (found[name] for name in names)
            picks = flag_all(runs), default, picked, by_borda, by_f1
            lines.append([part, f"`{protocol}`", *(f1(each, tested) for each in picks)])
    print_table(
        ["Files", "Protocol", "Flag every row", "Default", "`auto`", "`borda`", "By F1"], lines
    )


def main() -> None:
    harness = Harness.from_arguments("process", __doc__, folder="series")
    names = [name for name in harness.tables if name.startswith("skab/")]
    runs = {name: harness.read(name).rename(columns={"timestamp": "datetime"}) for name in names}
    report_defaults(harness, runs)
    report_tuned(harness, runs)


if __name__ == "__main__":
    main()
