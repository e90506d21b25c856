"""Measure what symbolic patterns (Carbone, 2014) flag in labelled series."""

import argparse
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import uoms
from benchmarks.harness import print_table

SEEDS = 20
SETTINGS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "`--method classic`": {"method": "classic"},
    "`--scope series`": {"scope": "series"},
    "`--frame week`": {"frame": "week"},
}
SHOWN = ("nyc_taxi", "ambient_temperature_system_failure")
FOLDERS = {"series/nab": "design", "corpus/cloud": "design"}
FOLDERS |= {"corpus/wsd": "check", "corpus/ucr": "check"}
"""The method `auto` was designed on the first two, with the others set aside."""
FOLDER_SEEDS = 3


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


def show_file(data: Path, name: str) -> None:
    file = data / "raw" / f"nab-{name}.csv"
    windows = labelled_windows(pd.read_parquet(data / "series" / "nab" / f"{name}.parquet"))
    usual = uoms.find_patterns(file)
    print(f"{name}: threshold {usual.model.threshold:.2f}.\n")
    show_windows(usual.frames, windows)
    headings = ["Settings", "Frames", "Windows found", "Other frames flagged"]
    print_table(
        [*headings, f"Found, over {SEEDS} seeds", f"Others, over {SEEDS} seeds"],
        (compare(file, windows, name) for name in SETTINGS),
    )


def count(file: Path, train_rows: int, method: str, seed: int) -> dict[str, int]:
    """Count the windows and frames after the training rows, whose labels may be missing."""
    labelled = pd.read_parquet(file)
    try:
        frames = uoms.find_patterns(labelled.drop(columns="label"), method=method, seed=seed).frames
    except uoms.InputError:
        return {}
    if "timestamp" not in labelled:
        labelled["timestamp"] = labelled.index
    elif labelled["timestamp"].dtype.kind == "M":
        labelled["timestamp"] = pd.to_datetime(labelled["timestamp"], utc=True).dt.tz_localize(None)
    windows = labelled_windows(labelled[train_rows:])
    frames = frames[frames["end"] >= labelled["timestamp"].iloc[train_rows]]
    found, others = tally(frames, windows)
    normal = int((~overlaps(frames, windows).any(axis=1)).sum())
    totals = {"series": 1, "windows": len(windows), "normal": normal}
    return totals | {"found": len(found), "others": others}


def show_folders(data: Path) -> None:
    listed = [pd.read_csv(each / "manifest.csv") for each in (data, data / "corpus")]
    train_rows = {Path(e.file).name: e.train_rows for e in pd.concat(listed).itertuples()}
    lines = []
    for (folder, use), method in product(FOLDERS.items(), ("classic", "auto")):
        files = [each for each in (data / folder).glob("*.parquet") if each.stem not in SHOWN]
        runs = product(files, range(FOLDER_SEEDS))
        counts = pd.DataFrame(count(f, train_rows[f.name], method, seed) for f, seed in runs)
        mean = counts.sum() / FOLDER_SEEDS
        found = f"{mean['found']:.1f} of {mean['windows']:.0f}"
        others = f"{mean['others']:.1f} of {mean['normal']:,.0f}"
        lines.append([folder, use, f"{mean['series']:.0f}", f"`{method}`", found, others])
    print_table(["Data", "Use", "Series", "Method", "Windows found", "Other frames flagged"], lines)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.patterns", description=__doc__)
    parser.add_argument(
        "--data", type=Path, required=True, help=f"a folder with raw/, {', '.join(FOLDERS)}"
    )
    data = parser.parse_args().data
    if missing := [each for each in ("raw", *FOLDERS) if not (data / each).is_dir()]:
        parser.error(f"{data / missing[0]} does not exist")
    warnings.simplefilter("ignore", UserWarning)
    for name in SHOWN:
        show_file(data, name)
    show_folders(data)


if __name__ == "__main__":
    main()
