"""Streams on a service: a request of one row, 1,000 streams at once, and kills during feeding."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.harness import Harness, Result, print_table
from benchmarks.rig.receiver import receiving
from benchmarks.streams.kills import feed_through_kills
from benchmarks.streams.logs import EndlessLog, default_model
from benchmarks.streams.speed import latency, throughput

LOGS = {"nab/nyc_taxi": 5000, "skab/valve1-0": 550, "smd/machine-1-6": 5000}
"""Each with the number of its first rows, which hold no fault."""
DATABASES = ("PostgreSQL", "SQLite")
KILLS = 30


def kill(log: EndlessLog, model: bytes) -> Result:
    frame = log.frame(0, 6000)
    sensor = frame.columns[0]
    frame.loc[frame.index % 300 > 294, sensor] += 20 * frame[sensor].std()
    with tempfile.TemporaryDirectory() as folder, receiving(lambda _: (200, {}, b"")) as (hook, _):
        return feed_through_kills(Path(folder), model, frame, hook, streams=4, kills=KILLS)


def main() -> None:
    harness = Harness.from_arguments("streams", __doc__, list(LOGS), "series")
    table = pd.read_parquet(harness.data / "tables/cardio.parquet").drop(columns="label")
    table_model, lines, rates = default_model(table), [], []
    for name in harness.tables:
        log = EndlessLog.of(harness.data / f"series/{name}.parquet", LOGS.get(name, 5000))
        model, sensors = log.causal_model(), log.readings.shape[1]
        for database in DATABASES:
            run = partial(latency, table, table_model, log, model, database)
            found = harness.cached(f"{name}/{database}", run)
            times = (f"{found['table']:.2f}", f"{found['young'] / found['table']:.1f}")
            aged = f"{found['old'] / found['young']:.2f}", f"{found['bulk']:,.0f}"
            lines.append([name, sensors, database, *times, *aged])
        found = harness.cached(f"{name}/many", partial(throughput, log, model))
        rates.append([name, *(f"{found[size]:,.0f}" for size in ("1", "10", "100"))])
    headings = [
        "Table model, ms",
        "Stream ÷ that",
        "After a million rows ÷ before",
        "Files, rows/s",
    ]
    print_table(["Log", "Sensors", "Database", *headings], lines)
    print_table(["Rows a second with 1,000 streams", "1 a request", "10", "100"], rates)
    print(harness.cached("kills", partial(kill, log, model)))


if __name__ == "__main__":
    main()
