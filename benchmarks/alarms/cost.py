"""The time of a default selection, beside that of another installation of uoms."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.choosing.cases import Case
from benchmarks.harness import print_table
from benchmarks.rig.command import in_turns, select
from benchmarks.rig.installation import UOMS

_RUNS = 3


def report_cost(cases: Sequence[Case], other: str) -> None:
    """Time each source's series of the middle size, in alternating runs."""
    lines = []
    for source in sorted({case.family for case in cases}):
        own = sorted((c for c in cases if c.family == source), key=lambda c: c.upload().frame.size)
        case = own[len(own) // 2]
        flags = [
            "--kind",
            "series",
            *(["--train-rows", str(case.train_rows)] * bool(case.train_rows)),
        ]
        with tempfile.TemporaryDirectory() as folder:
            case.upload().frame.to_parquet(file := Path(folder, "series.parquet"))
            runs = (partial(select, file, *flags, command=each) for each in (UOMS, other))
            ours, theirs = in_turns(_RUNS, *runs)
        lines.append([case.name, ours, theirs, ours / theirs])
    print_table(["Series", "Seconds", "The other's", "Ratio"], lines)
