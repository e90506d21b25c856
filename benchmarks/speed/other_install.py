"""A default selection beside that of another installation of uoms, such as an earlier release."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import Harness, print_table
from benchmarks.rig.command import in_turns, select

TURNS = 3


def report(harness: Harness, other: str) -> None:
    lines, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for table in harness.tables:
            frame = harness.read(table).drop(columns="label")
            frame.to_csv(file := Path(folder, "table.csv"), index=False)
            ours, theirs = in_turns(
                TURNS, partial(select, file), partial(select, file, command=other)
            )
            ratios.append(theirs / ours)
            lines.append([table, len(frame), *(f"{x:.2f}" for x in (theirs, ours, ratios[-1]))])
    mean = ["Geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.2f}"]
    print_table(["Table", "Rows", "The other, s", "uoms, s", "Ratio"], [*lines, mean])
