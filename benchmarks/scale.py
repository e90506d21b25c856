"""Measure how the time and memory of `uoms select` grow with the rows and the columns."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Harness, Result, print_table
from benchmarks.rig.command import select

SLOWEST_TO_SCORE = "bagging-k50"


def drawn(table: pd.DataFrame, rows: int, copies: int = 1) -> pd.DataFrame:
    """Put `copies` random draws of rows side by side, with a little noise if rows must repeat."""
    rng, values, repeats = np.random.default_rng(0), table.to_numpy(), rows > len(table)
    cells = np.hstack([rng.choice(values, rows, replace=repeats) for _ in range(copies)])
    if repeats:
        cells = (cells + rng.normal(0, 0.01, cells.shape) * cells.std(axis=0)).round(4)
    return pd.DataFrame(cells).add_prefix("x")


def sensor_log(rows: int, sensors: int = 20) -> pd.DataFrame:
    """Generate a reading a minute, with a daily cycle, noise and a few shifts."""
    rng = np.random.default_rng(0)
    days = np.arange(rows)[:, None] / 1440 + rng.random(sensors)
    values = np.sin(2 * np.pi * days) + rng.normal(0, 0.2, (rows, sensors))
    for start in rng.integers(rows, size=20):
        values[start : start + 60, rng.integers(sensors)] += 3
    frame = pd.DataFrame(values.round(4)).add_prefix("sensor")
    frame.insert(0, "time", pd.date_range("2025-01-01", periods=rows, freq="min"))
    return frame


def run(make: Callable[[], pd.DataFrame], *flags: str) -> Result:
    frame = make()
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(file := Path(folder, "table.csv"), index=False)
        found = select(file, *flags)
        classic = None if flags else select(file, "--method", "classic").seconds
    return {
        "ranked": len(found.ranking["ranking"]),
        "pick": " + ".join(each["name"] for each in found.ranking["recommended"]["members"]),
        "unscored": len(frame) - found.scored_rows,
        "seconds": found.seconds,
        "classic_seconds": classic,
        "peak_bytes": found.peak_bytes,
    }


def main() -> None:
    harness = Harness.from_arguments("scale", __doc__, ["cover"])
    table = harness.read(name := harness.tables[0]).drop(columns="label")
    width, million = table.shape[1], partial(drawn, table, 1_000_000)
    cases = {
        f"28,000 × {width}": partial(run, partial(drawn, table, 28_000)),
        f"280,000 × {width}": partial(run, partial(drawn, table, 280_000)),
        f"28,000 × {10 * width}": partial(run, partial(drawn, table, 28_000, 10)),
        f"28,000 × {100 * width}": partial(run, partial(drawn, table, 28_000, 100)),
        f"1,000,000 × {width}": partial(run, million),
        f"The same, {SLOWEST_TO_SCORE} alone": partial(
            run, million, "--candidates", SLOWEST_TO_SCORE
        ),
        "A series of 500,000 × 20": partial(run, partial(sensor_log, 500_000)),
    }
    runs = {case: harness.cached(f"{name} {case}", measure) for case, measure in cases.items()}
    least = next(iter(runs.values()))["seconds"]
    print_table(
        [
            "Data",
            "Ranked",
            "Recommended",
            "Unscored",
            "Seconds",
            "÷ the first",
            "Peak, GB",
            "÷ `classic`",
        ],
        (
            [case, r["ranked"], f"`{r['pick']}`", r["unscored"]]
            + [f"{x:.1f}" for x in (r["seconds"], r["seconds"] / least, r["peak_bytes"] / 1e9)]
            + [r["classic_seconds"] and f"{r['seconds'] / r['classic_seconds']:.2f}"]
            for case, r in runs.items()
        ),
    )


if __name__ == "__main__":
    main()
