"""Measure the peak memory of scoring, inspecting and selecting on files of several lengths."""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
from pyarrow import csv, parquet

from benchmarks.harness import print_table
from benchmarks.rig.command import count_scores, select, weighed
from benchmarks.rig.installation import UOMS, Installation

_CELLS_AT_ONCE = 2_000_000
_TRAINING_ROWS = 8000
_RAISED = {
    **dict.fromkeys(("UOMS_MAX_UPLOAD_BYTES", "UOMS_MAX_UNPACKED_BYTES"), "1TB"),
    "UOMS_MAX_CELLS": str(10**12),
    "UOMS_READ_SECONDS": str(10**5),
}


def pieces(columns: int, rows: int, *, series: bool) -> Iterator[pd.DataFrame]:
    """Generate related columns, with one odd row in 20,000. A series has a reading a minute."""
    rng = np.random.default_rng(0)
    weights, phases = rng.normal(size=(3, columns)), rng.random(columns)
    for start in count(0, rows):
        minutes = np.arange(start, start + rows)
        values = rng.normal(size=(rows, columns))
        if series:
            values += 4 * np.sin(2 * np.pi * (minutes[:, None] / 1440 + phases))
        else:
            values += rng.normal(size=(rows, 3)) @ weights
        values[rng.random(rows) < 5e-5] *= 6
        frame = pd.DataFrame(values).add_prefix("x")
        if series:
            frame.insert(0, "time", np.datetime64("2000-01-01", "s") + 60 * minutes)
        yield frame


def write(file: Path, size: float, columns: int, *, series: bool = False) -> int:
    """Write a CSV or a Parquet file of at least `size` bytes, and count its rows."""
    rows = _CELLS_AT_ONCE // columns if size else _TRAINING_ROWS
    tables = map(pa.Table.from_pandas, pieces(columns, rows, series=series))
    first, written = next(tables), 1
    with (
        csv.CSVWriter(file, first.schema)
        if file.suffix == ".csv"
        else parquet.ParquetWriter(file, first.schema, use_dictionary=False)
    ) as writer:
        writer.write_table(first)
        while file.stat().st_size < size:
            writer.write_table(next(tables))
            written += 1
    return written * rows


class Run:
    """Each case returns the peak of all its processes together, and the rows that got a score."""

    def __init__(self, folder: Path, columns: int, candidates: str | None) -> None:
        self._folder, self._columns, self._candidates = folder, columns, candidates
        self._flags = ["--candidates", candidates] if candidates else []

    def model(self, *, series: bool) -> Path:
        if not (out := self._folder / f"model-{series}").exists():
            write(file := self._folder / "training.csv", 0, self._columns, series=series)
            self._command("select", file, "--out", out, *self._flags)
        return out / "model.uoms"

    def inspect(self, file: Path) -> tuple[int, int | None]:
        return self._command("inspect", file), None

    def score(self, file: Path) -> tuple[int, int | None]:
        model, out = self.model(series=file.stem == "series"), self._folder / "scores.csv"
        return self._command("score", model, file, "--out", out), count_scores(out)

    def select(self, file: Path) -> tuple[int, int | None]:
        found = select(file, *self._flags)
        return found.peak_bytes, found.scored_rows

    def served_score(self, file: Path) -> tuple[int, int | None]:
        model = self.model(series=False).read_bytes()
        with self._service() as (client, weights), file.open("rb") as body:
            model_id = client.post("/v1/models", content=model).json()["id"]
            answer = client.post(f"/v1/models/{model_id}/score", content=body).raise_for_status()
        return max(weights), sum(score is not None for score in answer.json()["scores"])

    def upload(self, file: Path) -> tuple[int, int | None]:
        with file.open("rb") as body:
            return self._served_selection(content=body)

    def source(self, file: Path) -> tuple[int, int | None]:
        return self._served_selection(json={"source": "files", "path": file.name})

    def _served_selection(self, **request: Any) -> tuple[int, int | None]:
        """Select, and fetch all that `uoms select` writes."""
        options = {"candidates": self._candidates} if self._candidates else {}
        with self._service() as (client, weights):
            started = client.post("/v1/selections", params=options, **request).raise_for_status()
            url = f"/v1/selections/{started.json()['id']}"
            while client.get(url).json()["status"] in ("queued", "running"):
                time.sleep(1)
            for route in ("report", "anomalies.csv", "artifact", "review"):
                client.get(f"{url}/{route}").raise_for_status()
            with (
                client.stream("GET", f"{url}/scores") as answer,
                (out := self._folder / "scores.csv").open("wb") as file,
            ):
                file.writelines(answer.raise_for_status().iter_bytes())
        return max(weights), count_scores(out)

    @contextmanager
    def _service(self) -> Iterator[tuple[httpx.Client, list[int]]]:
        settings = _RAISED | {"UOMS_SOURCES": f"files={self._folder / 'files'}"}
        with (
            tempfile.TemporaryDirectory(dir=self._folder) as own,
            Installation(Path(own), (UOMS,), **settings) as installation,
        ):
            client, service = installation.serve()
            client.timeout = httpx.Timeout(None)
            with weighed(psutil.Process(service.process.pid)) as weights:
                yield client, weights

    @staticmethod
    def _command(*arguments: object) -> int:
        process = psutil.Popen([UOMS, *map(str, arguments)], stdout=subprocess.DEVNULL)
        with weighed(process) as weights:
            if process.wait():
                raise RuntimeError(f"uoms {arguments[0]} failed")
        return max(weights)


CASES: dict[str, tuple[str, Callable[[Run, Path], tuple[int, int | None]]]] = {
    "score": ("table.csv", Run.score),
    "score-service": ("table.csv", Run.served_score),
    "inspect": ("table.csv", Run.inspect),
    "select": ("table.csv", Run.select),
    "select-upload": ("table.csv", Run.upload),
    "score-parquet": ("table.parquet", Run.score),
    "select-parquet": ("table.parquet", Run.select),
    "select-upload-parquet": ("table.parquet", Run.upload),
    "select-source-parquet": ("table.parquet", Run.source),
    "score-series": ("series.csv", Run.score),
}


def measure(run: Run, files: Path, given: argparse.Namespace) -> Iterator[list[object]]:
    """Only one large file is on the disk at a time."""
    for name in dict.fromkeys(CASES[case][0] for case in given.cases):
        for gigabytes in given.gigabytes:
            file = files / name
            rows = write(file, gigabytes * 1e9, given.columns, series=file.stem == "series")
            for case in (case for case in given.cases if CASES[case][0] == name):
                started = time.perf_counter()
                peak, scored = CASES[case][1](run, file)
                unscored = None if scored is None else rows - scored
                seconds = round(time.perf_counter() - started)
                yield [case, f"{gigabytes:g}", f"{rows:,}", unscored, f"{peak / 1e9:.2f}", seconds]
            file.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.memory", description=__doc__)
    parser.add_argument("--gigabytes", type=float, nargs="+", default=[0.5, 2])
    parser.add_argument("--columns", type=int, default=50)
    parser.add_argument("--candidates", help="by default, those of the default preset")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (files := Path(folder, "files")).mkdir()
        run = Run(Path(folder), given.columns, given.candidates)
        headings = ["Case", "File, GB", "Rows", "Unscored", "Peak, GB", "Seconds"]
        print_table(headings, measure(run, files, given))


if __name__ == "__main__":
    main()
