"""Time the whole `uoms select` process beside a loop over the same candidates in stock PyOD."""

import statistics
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import joblib

from benchmarks import stock
from benchmarks.harness import Harness, Result, print_table
from benchmarks.rig.command import select
from uoms.detectors.catalogue.presets import CATALOGUE, in_preset

SLOWEST = "anogan"
TURNS = 2
"""Our side runs this many times before the loop, and as many after it."""


def run(harness: Harness, table: str) -> Result:
    frame, candidates = harness.read(table).drop(columns="label"), in_preset("balanced")
    # Ours is the default, which fits what `auto` adds as well.
    others = ",".join(c.name for c in in_preset("balanced", auto=True) if c.name != SLOWEST)
    rows = stock.same_rows(frame)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder, "table.csv"), index=False)
        ours = [(select(file), select(file, "--candidates", others)) for _ in range(TURNS)]
        started = time.perf_counter()
        outcomes = stock.run_loop(candidates, rows.training, rows.judged_and_copies)
        loop_seconds = time.perf_counter() - started
        ours += [(select(file), select(file, "--candidates", others)) for _ in range(TURNS)]
    return {
        "ours": [whole.seconds for whole, _ in ours],
        "ours_without": [without.seconds for _, without in ours],
        "our_candidates": {
            entry["name"]: entry["fit_seconds"] + entry["score_seconds"]
            for entry in ours[-1][0].ranking["ranking"]
        },
        "loop": loop_seconds,
        "cores": joblib.cpu_count(),
        "candidates": {name: outcome.seconds for name, outcome in outcomes.items()},
        "failures": {name: found.failure for name, found in outcomes.items() if found.failure},
    }


def loop_without_slowest(result: Result) -> float:
    """Estimate the loop without AnoGAN as perfectly parallel, which no real loop could beat."""
    seconds = sum(s for name, s in result["candidates"].items() if name != SLOWEST)
    return float(seconds / result["cores"])


def report(harness: Harness) -> None:
    print_runs({name: harness.cached(name, partial(run, harness, name)) for name in harness.tables})


def print_runs(runs: dict[str, Result]) -> None:
    lines, ratios = [], []
    for table, result in runs.items():
        ours, without = (statistics.median(result[key]) for key in ("ours", "ours_without"))
        loop, shorter = result["loop"], loop_without_slowest(result)
        ratios.append((loop / ours, shorter / without))
        figures = loop, ours, loop / ours, shorter, without, shorter / without
        lines.append([table, len(result["our_candidates"]), *(f"{x:.1f}" for x in figures)])
    whole, part = (f"{statistics.geometric_mean(each):.1f}" for each in zip(*ratios, strict=True))
    print_table(
        ["Table", "Ranked", "PyOD, s", "uoms, s", "Ratio", "Without AnoGAN", "uoms, s", "Ratio"],
        [*lines, ["Geometric mean", "", "", "", whole, "", "", part]],
    )
    for table, result in runs.items():
        print(f"{table}. PyOD did not finish: {result['failures']}")
        for side in ("candidates", "our_candidates"):
            families = Counter[str]()
            for name, seconds in result[side].items():
                families[CATALOGUE[name].family] += seconds
            leading = ", ".join(f"{name} {s:.1f}" for name, s in families.most_common(12))
            print(f"  {side}: {families.total():.1f} s; {leading}")
