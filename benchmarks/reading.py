"""Time the reading of a large clean CSV beside pyarrow's own reader."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from benchmarks.harness import print_table
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table

COLUMNS = 20
READERS: dict[str, Callable[[Path], object]] = {
    "pyarrow": arrow_csv.read_csv,
    "read_table": read_table,
    "with the profile": lambda path: profile_table(read_table(path)),
}


def _floats(rows: int, count: int = COLUMNS) -> dict[str, object]:
    random = np.random.default_rng(0)
    return {f"sensor_{index}": random.normal(50, 10, rows).round(6) for index in range(count)}


def _log(rows: int) -> dict[str, object]:
    times = np.datetime64("2024-03-01", "s") + np.arange(rows)
    return {"timestamp": times, **_floats(rows)}


def _log_with_gaps(rows: int) -> dict[str, object]:
    random = np.random.default_rng(1)
    gapped = {
        name: pa.array(values, mask=random.random(rows) < 0.01)
        for name, values in _floats(rows).items()
    }
    return _log(rows) | gapped


def _mixed(rows: int) -> dict[str, object]:
    random = np.random.default_rng(2)
    sites = pa.array(["north", "south", "east", "west", "Köln"])
    return {
        **_floats(rows, 8),
        **{f"count_{index}": random.integers(0, 10 ** (index + 1), rows) for index in range(7)},
        **{f"site_{index}": sites.take(random.integers(0, 5, rows)) for index in range(4)},
        "running": random.random(rows) < 0.9,
    }


# Each entry gives a file's columns, its line end, and whether its text is quoted.
FILES: dict[str, tuple[Callable[[int], dict[str, object]], bytes, bool]] = {
    "floats": (_floats, b"\n", False),
    "timestamp and floats": (_log, b"\n", False),
    "the same, 1% empty, Windows line ends": (_log_with_gaps, b"\r\n", False),
    "floats, integers and categories": (_mixed, b"\n", False),
    "the same, text in quotes": (_mixed, b"\n", True),
}


def _write(path: Path, name: str, rows: int) -> None:
    columns, line_end, quoted = FILES[name]
    style = arrow_csv.WriteOptions(quoting_style="needed" if quoted else "none")
    arrow_csv.write_csv(pa.table(columns(rows)), path, style)
    path.write_bytes(path.read_bytes().replace(b"\n", line_end))


def _best_seconds(path: Path, repeats: int) -> list[float]:
    """Time the readers in turns, so that a busy moment slows them all."""
    seconds = np.empty((repeats, len(READERS)))
    for repeat in range(repeats):
        for index, read in enumerate(READERS.values()):
            start = time.perf_counter()
            read(path)
            seconds[repeat, index] = time.perf_counter() - start
    return [float(best) for best in seconds.min(axis=0)]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.reading", description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5, help="the best of these is reported")
    given = parser.parse_args()
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name in FILES:
            _write(path, name, given.rows)
            arrow, ours, profiled = _best_seconds(path, given.repeats)
            size = round(path.stat().st_size / 1e6)
            results.append([name, size, arrow, ours, ours / arrow, profiled, profiled / arrow])
    print(f"{given.rows:,} rows, best of {given.repeats}, Arrow threads: {pa.cpu_count()}\n")
    headings = ["file", "MB", "pyarrow s", "read_table s", "ratio", "with profile s", "ratio"]
    print_table(headings, results)


if __name__ == "__main__":
    main()
