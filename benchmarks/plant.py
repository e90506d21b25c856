"""A made-up plant export, end to end with the defaults: are its planted faults found?"""

import argparse
import time

import pandas as pd

import uoms
from benchmarks.harness import print_table
from benchmarks.rig.plant import is_found, make_plant

WORST_SPANS = 10


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.plant", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    lines = []
    for causal in (False, True):
        for seed in range(parser.parse_args().seeds):
            plant, started = make_plant(seed=seed), time.perf_counter()
            export = plant.export.to_csv(index=False).encode()
            children = uoms.select(export, group_by="machine", causal=causal).children
            seconds = (time.perf_counter() - started) / len(children)
            spans = {name: child.anomalies(None) for name, child in children.items()}
            for fault in plant.faults:
                own = spans[fault.machine]
                found = is_found(fault, own), is_found(fault, own[:WORST_SPANS])
                lines.append((causal, fault.kind, *found, len(own), seconds))
    columns = ["causal", "kind", "found", "worst", "spans", "seconds"]
    rows = []
    for causal, runs in pd.DataFrame(lines, columns=columns).groupby("causal"):
        missed = runs["kind"][~runs["worst"]].value_counts()
        rows.append(
            [
                "`causal`" if causal else "Defaults",
                *(f"{runs[column].sum()} of {len(runs)}" for column in ("found", "worst")),
                ", ".join(f"{count} {kind}" for kind, count in missed.items()),
                *(f"{runs[column].median():.0f}" for column in ("spans", "seconds")),
            ]
        )
    worst = f"In the worst {WORST_SPANS} spans"
    print_table(["", "Found", worst, "Not in those", "Spans a machine", "Seconds a machine"], rows)


if __name__ == "__main__":
    main()
