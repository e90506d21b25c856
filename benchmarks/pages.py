"""Time the result page of a long series, and check that its lines keep every peak."""

import argparse
import statistics
import tempfile
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from benchmarks.rig.installation import Installation, finished

SENSORS, PEAKS, TURNS = 6, 50, 7


def make_log(rows: int) -> tuple[pd.DataFrame, set[float]]:
    """Generate a log with one-row peaks, up and down, and return it with their unique heights."""
    rng = np.random.default_rng(0)
    values = np.sin(np.arange(rows)[:, None] / 200 + np.arange(SENSORS))
    values += rng.normal(0, 0.1, values.shape)
    heights = (10 + np.arange(PEAKS * SENSORS)) * rng.choice([-1, 1], PEAKS * SENSORS)
    places = np.linspace(0, rows - 1, len(heights)).astype(int)
    values[places, np.arange(len(heights)) % SENSORS] = heights
    frame = pd.DataFrame(values.round(4)).add_prefix("sensor ")
    frame.insert(0, "time", pd.date_range("2026-01-01", periods=rows, freq="s"))
    return frame, set(map(float, heights))


def measure(client: httpx.Client, rows: int) -> list[object]:
    frame, peaks = make_log(rows)
    started = client.post("/v1/selections?preset=fast", content=frame.to_parquet())
    identifier = finished(client, started.raise_for_status().json()["id"])["id"]

    def timed(route: str, **query: float | list[str]) -> tuple[str, httpx.Response]:
        answers = [client.get(route, params=query).raise_for_status() for _ in range(TURNS)]
        seconds = statistics.median(each.elapsed.total_seconds() for each in answers)
        return f"{seconds:.2f}", answers[0]

    own, sensors = f"/ui/selections/{identifier}", list(frame.columns[1:])
    whole, answer = timed(f"{own}/lines", sensor=sensors)
    lines = answer.json()
    start, end = lines["extent"]
    zoomed = timed(f"{own}/lines", sensor=sensors, start=start, end=start + (end - start) / 100)[0]
    drawn = {value for line in lines["sensors"] for value in line["y"]}
    writing, report = timed(f"/v1/selections/{identifier}/report")
    return [
        f"{rows:,}",
        timed(f"{own}/overview")[0],
        whole,
        zoomed,
        f"{max(len(line['y']) for line in lines['sensors']):,}",
        f"{len(peaks & drawn)} of {len(peaks)}",
        writing,
        f"{len(report.content) / 1e6:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.pages", description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 1_000_000])
    with tempfile.TemporaryDirectory() as folder, Installation(Path(folder)) as installation:
        client, _ = installation.serve()
        found = [measure(client, rows) for rows in parser.parse_args().rows]
    headings = ["Rows", "Overview, s", "Lines, s", "A zoom, s", "Points a line", "Peaks drawn"]
    print_table([*headings, "Report, s", "MB"], found)


if __name__ == "__main__":
    main()
