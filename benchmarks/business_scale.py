"""The time and memory of `uoms select` on a million rows of 30 mixed columns, beside a release."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from benchmarks.rig.command import select
from benchmarks.rig.installation import UOMS


def ledger(rows: int) -> pd.DataFrame:
    """Make up 2 IDs, 3 dates, 12 categories and 13 numbers, many of which go together."""
    rng, columns = np.random.default_rng(0), dict[str, object]()

    def named(name: str, codes: np.ndarray) -> None:
        columns[name] = pd.Categorical(codes).rename_categories(lambda code: f"{name} {code}")

    vendor, clerk = rng.zipf(1.2, rows) % 5000, rng.integers(800, size=rows)
    product = rng.zipf(1.1, rows) % 2000
    columns["line_id"] = 1_000_001 + np.arange(rows)
    columns["invoice_no"] = pd.Series(rng.choice(10**11, rows, replace=False)).map("INV-{}".format)
    days = pd.bdate_range("2025-01-01", periods=250)[rng.integers(250, size=rows)]
    columns["posted_at"] = days + pd.to_timedelta(rng.integers(8 * 3600, 18 * 3600, rows), "s")
    columns["due_on"] = days + pd.to_timedelta(np.array([14, 30, 60])[vendor % 3], "D")
    columns["paid_on"] = days + pd.to_timedelta(rng.poisson(25, rows), "D")
    codes = {"vendor": vendor, "bank": vendor % 40, "country": vendor % 12, "currency": vendor % 4}
    codes |= {"clerk": clerk, "site": clerk % 25, "department": clerk % 8, "product": product}
    codes |= {"category": product % 15, "status": rng.choice(3, rows, p=[0.8, 0.15, 0.05])}
    for name, own in (codes | {"channel": rng.integers(4, size=rows), "terms": vendor % 3}).items():
        named(name, own)
    price = (np.exp(rng.normal(4, 1, 2000))[product] * rng.lognormal(0, 0.2, rows)).round(2)
    net = ((quantity := rng.geometric(0.3, rows)) * price).round(2)
    tax = (net * np.array([0.05, 0.1, 0.2, 0.25])[vendor % 4]).round(2)
    freight = rng.gamma(4, 5, rows).round(2)
    columns |= {"quantity": quantity, "price": price, "net": net, "tax": tax, "freight": freight}
    columns["gross"] = (net + tax + freight).round(2)
    for index in range(7):
        columns[f"measure_{index}"] = rng.normal(clerk % 8 * (index % 2), 1, rows).round(3)
    return pd.DataFrame(columns)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.business_scale", description=__doc__)
    parser.add_argument("--release", required=True, help="the uoms command of the release")
    parser.add_argument("--rows", type=int, default=1_000_000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ledger(given.rows).to_csv(file := Path(folder, "ledger.csv"), index=False)
        runs = {
            "The release": select(file, command=given.release),
            "This version": select(file, command=UOMS),
            "With `context` off": select(file, "--no-context", command=UOMS),
        }
    first = runs["The release"].seconds
    lines = []
    for name, run in runs.items():
        figures = run.seconds, run.seconds / first, run.peak_bytes / 1e9
        lines.append([name, *(f"{x:.2f}" for x in figures), run.ranking["recommended"]["flagged"]])
    print_table(["", "Seconds", "÷ the release", "Peak, GB", "Flagged"], lines)


if __name__ == "__main__":
    main()
