"""Measure what symbolic patterns (Carbone, 2014) flag in New York's labelled taxi rides."""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import uoms
from benchmarks.harness import print_table

SEEDS = 20
SETTINGS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "`--scope series`": {"scope": "series"},
    "`--alphabet 12`": {"alphabet": 12},
    "`--frame week`": {"frame": "week"},
}


def labelled_windows(labelled: pd.DataFrame) -> pd.DataFrame:
    """Return the `min` and `max` time of each run of anomalous rows."""
    runs = labelled["label"].diff().ne(0).cumsum()[labelled["label"] == 1]
    return labelled["timestamp"].groupby(runs).agg(["min", "max"]).reset_index(drop=True)


def overlaps(frames: pd.DataFrame, windows: pd.DataFrame) -> np.ndarray:
    """Return whether each frame (a row) overlaps each window (a column)."""
    starts, ends = (frames[name].to_numpy()[:, None] for name in ("start", "end"))
    return np.asarray((starts <= windows["max"].to_numpy()) & (ends >= windows["min"].to_numpy()))


def tally(frames: pd.DataFrame, windows: pd.DataFrame) -> tuple[list[int], int]:
    """Number from 1 the windows that flagged frames touch, and count the frames that touch none."""
    hits = overlaps(frames[frames["is_anomaly"]], windows)
    return (np.flatnonzero(hits.any(axis=0)) + 1).tolist(), int((~hits.any(axis=1)).sum())


def show_windows(frames: pd.DataFrame, windows: pd.DataFrame) -> None:
    # Ties take the worse place.
    frames = frames.assign(place=frames["score"].rank(ascending=False, method="max").astype(int))
    rows = []
    for (number, first, last), touching in zip(
        windows.itertuples(), overlaps(frames, windows).T, strict=True
    ):
        worst = frames.loc[frames[touching]["score"].idxmax()]
        rows.append(
            [
                *(number + 1, f"{first:%Y-%m-%d} to {last:%Y-%m-%d}", f"{worst['start']:%Y-%m-%d}"),
                *(f"{worst['score']:.2f}", worst["place"], "yes" if worst["is_anomaly"] else "no"),
            ]
        )
    print_table(["Window", "Dates", "Worst day", "Score", f"Place of {len(frames)}", "Found"], rows)


def compare(file: Path, windows: pd.DataFrame, name: str) -> list[object]:
    runs = [uoms.find_patterns(file, seed=seed, **SETTINGS[name]).frames for seed in range(SEEDS)]
    found, others = zip(*(tally(frames, windows) for frames in runs), strict=True)
    counts = [len(each) for each in found]
    return [
        *(name, len(runs[0]), ", ".join(map(str, found[0])) or "none", others[0]),
        *(f"{min(each)} to {max(each)}" for each in (counts, others)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.patterns", description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        help="a folder with raw/nab-nyc_taxi.csv, and its labels in series/nab/nyc_taxi.parquet",
    )
    data = parser.parse_args().data
    file, labels = data / "raw" / "nab-nyc_taxi.csv", data / "series" / "nab" / "nyc_taxi.parquet"
    if missing := [path for path in (file, labels) if not path.is_file()]:
        parser.error(f"{missing[0]} does not exist")
    windows = labelled_windows(pd.read_parquet(labels))
    warnings.simplefilter("ignore", UserWarning)
    usual = uoms.find_patterns(file)
    started = time.perf_counter()
    uoms.find_patterns(file)
    seconds = time.perf_counter() - started
    print(f"Threshold {usual.model.threshold:.2f}; {seconds:.2f} s, with reading the file.\n")
    show_windows(usual.frames, windows)
    headings = ["Settings", "Frames", "Windows found", "Other frames flagged"]
    print_table(
        [*headings, f"Found, over {SEEDS} seeds", f"Others, over {SEEDS} seeds"],
        (compare(file, windows, name) for name in SETTINGS),
    )


if __name__ == "__main__":
    main()
