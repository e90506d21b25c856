"""The classic method on public series: the pick beside the pool, and SMD beside Giraudo (2022)."""

import tempfile
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import average_precision_score
from threadpoolctl import threadpool_limits

from benchmarks.choosing.cases import lowest_where_unscored
from benchmarks.harness import Harness, Result, print_table
from uoms.core.limits import Limits
from uoms.detectors.arrays import Flags, Scores
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.model.manifest import ModelMember
from uoms.selection.execution.local_runner import LocalRunner
from uoms.selection.execution.pool import Pool
from uoms.selection.export.builder import build_model
from uoms.selection.flags import f1_against, flag_top
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import accept
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import ModelSpec
from uoms.table_io.read import read_table

FAMILIES = ("smd", "asd", "nab", "skab")

# Mean AP by family, from the prototype that this design came from.
PROTOTYPE = {
    "The pick": (0.556, 0.354, 0.294, 0.824),
    "A random candidate": (0.504, 0.219, 0.238, 0.813),
    "The best in hindsight": (0.674, 0.483, 0.406, 0.943),
    "The mean of all z-scores": (0.566, 0.318, 0.298, 0.849),
    "`iforest` on single rows": (0.336, 0.127, 0.183, 0.734),
}
PUBLISHED_KEMENY_SPEARMAN = {
    "smd/machine-1-6": 0.437,
    "smd/machine-2-1": 0.513,
    "smd/machine-2-2": 0.607,
    "smd/machine-2-8": 0.882,
    "smd/machine-3-3": 0.415,
}
ORDERS = ("round_robin", "mix", "cohesion", "avg", "borda", "robust_borda", "kemeny")


def exported_scores(root: Path, name: str) -> Scores:
    with threadpool_limits(1):
        workspace, member = Workspace(root), ModelMember(**CATALOGUE[name].model_dump())
        spec = ModelSpec(members=[member], contamination=workspace.ranking.read().contamination)
        return np.asarray(build_model(workspace, spec)[1]["score"])


def read_set(harness: Harness, name: str) -> tuple[pd.DataFrame, int, Flags]:
    """Read the rows without their labels, `train_rows`, and the labels of the rows after those."""
    manifest = pd.read_csv(harness.data / "manifest.csv", index_col="file")
    train_rows = int(manifest.loc[f"series/{name}.parquet", "train_rows"])
    frame = harness.read(name)
    return frame, train_rows, frame.pop("label").to_numpy()[train_rows:] == 1


def select(frame: pd.DataFrame, train_rows: int, pool: Pool, root: Path, **given: object) -> Result:
    options = parse_options(
        {"method": "classic", "kind": "series", "train_rows": train_rows or None} | given
    )
    started, workspace = time.perf_counter(), Workspace(root)
    accept(read_table(frame, options), options, workspace, None)
    LocalRunner(workspace, pool).run()
    ranking = workspace.ranking.read().model_dump(mode="json")
    return ranking | {"seconds": time.perf_counter() - started}


def run(harness: Harness, name: str, pool: Pool, exporters: Executor) -> Result:
    frame, train_rows, truth = read_set(harness, name)
    with tempfile.TemporaryDirectory() as folder:
        result = select(frame, train_rows, pool, Path(folder))
        names = [entry["name"] for entry in result["ranking"]]
        exported = exporters.map(partial(exported_scores, Path(folder)), names)
        scores = np.array([lowest_where_unscored(each[train_rows:]) for each in exported])
    true_f1 = f1_against(flag_top(scores, truth.mean()), truth)
    blend = np.nan_to_num(stats.zscore(scores, axis=1)).mean(axis=0)
    return result | {
        "ap": {n: average_precision_score(truth, s) for n, s in zip(names, scores, strict=True)},
        "f1": dict(zip(names, true_f1, strict=True)),
        "blend_ap": average_precision_score(truth, blend),
    }


def run_as_published(harness: Harness, name: str, pool: Pool) -> Result:
    """Select among the same candidates as `run` does, given the true contamination."""
    frame, train_rows, truth = read_set(harness, name)
    with tempfile.TemporaryDirectory() as folder:
        return select(frame, train_rows, pool, Path(folder), contamination=float(truth.mean()))


def order_values(result: Result, order: str) -> pd.Series:
    """Give each candidate's value under a metric or an aggregation; higher is better."""
    entries = {entry["name"]: entry for entry in result["ranking"]}
    if order in result["ranking"][0]["metrics"]:
        return pd.Series({name: entry["metrics"][order] for name, entry in entries.items()})
    return pd.Series({name: -entry["ranks"][order] for name, entry in entries.items()})


def by_family(values: dict[str, float]) -> pd.Series:
    found = pd.Series(values)
    return found.groupby(found.index.str.partition("/").get_level_values(0)).mean()


def report(runs: dict[str, Result]) -> None:
    ap = pd.DataFrame({name: result["ap"] for name, result in runs.items()})

    def picked(order: str) -> dict[str, float]:
        return {name: ap[name][order_values(r, order).idxmax()] for name, r in runs.items()}

    blend = {name: result["blend_ap"] for name, result in runs.items()}
    ours = picked("kemeny"), ap.mean(), ap.max(), blend, ap.loc["iforest"]
    rows = []
    for (label, published), values in zip(PROTOTYPE.items(), ours, strict=True):
        means, beside = by_family(values), zip(FAMILIES, published, strict=True)
        cells = [f"{means[f]:.3f} ({p:.3f})" if f in means else "" for f, p in beside]
        rows.append([label, *cells])
    rows += [[f"First by `{o}`", *map(by_family(picked(o)).get, FAMILIES)] for o in ORDERS[:-1]]
    single = [name for name, candidate in CATALOGUE.items() if not candidate.series_only]
    for label, aps in {
        "The mean on single rows": ap.reindex(single).mean(),
        "The mean of the others": ap.drop(single, errors="ignore").mean(),
        "The best on single rows": ap.reindex(single).max(),
    }.items():
        rows.append([label, *map(by_family(aps).get, FAMILIES)])
    for label, values in {
        "Picks that score single rows, %": {
            name: 100 * (r["ranking"][0]["name"] in single) for name, r in runs.items()
        },
        "Candidates ranked": {name: len(r["ranking"]) for name, r in runs.items()},
        "Seconds a selection": {name: r["seconds"] for name, r in runs.items()},
    }.items():
        rows.append([label, *map(by_family(values).map("{:.0f}".format).get, FAMILIES)])
    print_table(["Mean AP", *map(str.upper, FAMILIES)], rows)
    print(f"Fewest candidates ranked: {ap.count().min()}.\n")


def report_as_published(runs: dict[str, Result], given: dict[str, Result]) -> None:
    rows: list[list[Any]] = []
    for name, result in given.items():
        f1 = pd.Series(runs[name]["f1"])
        orders = {order: order_values(result, order).reindex(f1.index) for order in ORDERS}
        compared = [orders[order] for order in (*ORDERS[:3], "kemeny")]
        spearman = [stats.spearmanr(each, f1, nan_policy="omit").statistic for each in compared]
        picks = f1[orders["kemeny"].idxmax()], f1.mean(), f1.max()
        rows.append([name.removeprefix("smd/"), *spearman, PUBLISHED_KEMENY_SPEARMAN[name], *picks])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    headings = ["Round robin", "Mix", "Cohesion", "Kemeny", "Published", "Pick's F1", "Mean F1"]
    print_table(["Spearman", *headings, "Best F1"], rows)


def main() -> None:
    harness = Harness.from_arguments("series", __doc__, folder="series")
    limits = Limits.from_environment()
    with (
        Pool(limits) as pool,
        ProcessPoolExecutor(limits.workers, get_context("spawn")) as exporters,
    ):
        runs = {
            name: harness.cached(name, partial(run, harness, name, pool, exporters))
            for name in harness.tables
        }
        given = {
            name: harness.cached(f"{name}-given", partial(run_as_published, harness, name, pool))
            for name in runs
            if name in PUBLISHED_KEMENY_SPEARMAN
        }
    report(runs)
    if given:
        report_as_published(runs, given)


if __name__ == "__main__":
    main()
