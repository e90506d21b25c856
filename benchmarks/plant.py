"""Count the planted faults that a default selection finds in a generated plant export."""

import argparse
import time
from typing import Any

import pandas as pd

import uoms
from benchmarks.harness import print_table
from benchmarks.rig.plant import is_found, make_plant

WORST_SPANS = 10
SETTINGS: dict[str, dict[str, Any]] = {
    "The defaults": {},
    "`causal`": {"causal": True},
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.plant", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    lines = []
    for setting, options in SETTINGS.items():
        for seed in range(parser.parse_args().seeds):
            plant, started = make_plant(seed=seed), time.perf_counter()
            export = plant.export.to_csv(index=False).encode()
            children = uoms.select(export, group_by="machine", **options).children
            seconds = (time.perf_counter() - started) / len(children)
            spans = {name: child.anomalies(None) for name, child in children.items()}
            for fault in plant.faults:
                own = spans[fault.machine]
                found = is_found(fault, own), is_found(fault, own[:WORST_SPANS])
                lines.append((setting, fault.kind, *found, len(own), seconds))
    columns = ["setting", "kind", "found", "worst", "spans", "seconds"]
    rows = []
    for setting, runs in pd.DataFrame(lines, columns=columns).groupby("setting", sort=False):
        missed = runs["kind"][~runs["worst"]].value_counts()
        rows.append(
            [
                setting,
                *(f"{runs[column].sum()} of {len(runs)}" for column in ("found", "worst")),
                ", ".join(f"{count} {kind}" for kind, count in missed.items()),
                *(f"{runs[column].median():.0f}" for column in ("spans", "seconds")),
            ]
        )
    worst = f"In the worst {WORST_SPANS} spans"
    print_table(["", "Found", worst, "Not in those", "Spans a machine", "Seconds a machine"], rows)


if __name__ == "__main__":
    main()
