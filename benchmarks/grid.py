"""Compare what a grid without labels picks with its default, on series with a training period."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score

import uoms
from benchmarks.harness import Harness, Result, print_table
from benchmarks.process import SUBGRID

MODEL = "pca-process"
FAMILIES = {"asd": "design", "smd": "check", "tep": "check"}
"""The rule for keeping the default was designed on ASD and SKAB, with the others set aside."""


def search(series: pd.DataFrame, train_rows: int) -> Result:
    """Give the F1 after the training rows of the default, and of each order's pick."""
    rows, grid = series.drop(columns="label"), {"model": MODEL, "steps": SUBGRID, "training": {}}
    with warnings.catch_warnings(action="ignore"):
        result = uoms.select(rows, kind="series", train_rows=train_rows, grid=grid)
        entries = result.details["ranking"]
        names = {"default": f"{MODEL}-row-wise"} | {
            order: next(each["name"] for each in entries if each["ranks"][order] == 1)
            for order in ("auto", "borda")
        }
        flags = {pick: result.export(name).predict(rows) for pick, name in names.items()}
    truth = series["label"][train_rows:]
    scores = {pick: f1_score(truth, each[train_rows:]) for pick, each in flags.items()}
    return scores | {"kept": names["auto"] == names["default"]}


def main() -> None:
    harness = Harness.from_arguments("grid", __doc__, folder="series")
    listed = pd.concat(
        pd.read_csv(folder / "manifest.csv").assign(folder=folder)
        for folder in (harness.data, harness.data / "corpus")
    )
    lines = []
    for family, use in FAMILIES.items():
        found = pd.DataFrame(
            harness.cached(
                each.file,
                partial(search, pd.read_parquet(each.folder / each.file), each.train_rows),
            )
            for each in listed[listed["family"] == family].itertuples()
        )
        cells: list[object] = [family, use, len(found), found["default"].mean()]
        for order in ("auto", "borda"):
            gains = found[order] - found["default"]
            cells += [found[order].mean(), f"{np.sum(gains > 0)}, {np.sum(gains < 0)}"]
        lines.append([*cells, found["kept"].sum()])
    compared = [each for order in ("`auto`", "`borda`") for each in (order, "Better, worse")]
    print_table(["Data", "Use", "Series", "Default", *compared, "`auto` kept it"], lines)


if __name__ == "__main__":
    main()
