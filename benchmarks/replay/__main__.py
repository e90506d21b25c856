"""Incidents on labelled series, replayed through causal models."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.choosing.cases import Case, list_cases
from benchmarks.choosing.running import make_parser, running
from benchmarks.harness import Result, print_table
from benchmarks.replay.judging import judge

SETTINGS = {
    "default": {},
    "close_after=5": {"close_after": 5},
    "close_after=30": {"close_after": 30},
    "min_duration=3": {"min_duration": 3},
}
HEADINGS = [
    *("Series", "Events found", "Lost", "Incidents for each", "With the false ones"),
    *("Normal time in alarm, %", "Between first and last flag, %", "Flagged, %"),
    *("False a week", "False in 10,000 rows", "Delay, rows: median", "90th percentile"),
]


def summarise(runs: dict[Case, Result]) -> Sequence[object]:
    """Counts are summed. A share of time is the mean of the sources' means."""
    frame = pd.DataFrame(list(runs.values()), [case.family for case in runs])
    total, dated = frame.drop(columns="delays").sum(), frame[frame["weeks"] > 0]
    shares = frame[["in_alarm", "spanned", "flagged"]].groupby(level=0).mean().mean()
    weekly = dated["false_incidents"].sum() / dated["weeks"].sum() if len(dated) else None
    return [
        len(frame),
        f"{total['found']:.0f} of {total['events']:.0f}",
        f"{total['lost']:.0f}",
        f"{total['pairs'] / total['found']:.2f}",
        f"{(total['true_incidents'] + total['false_incidents']) / total['found']:.2f}",
        *(f"{100 * share:.1f}" for share in shares),
        None if weekly is None else f"{weekly:.1f}",
        f"{1e4 * total['false_incidents'] / total['rows']:.1f}",
        *(f"{each:.0f}" for each in np.quantile(frame["delays"].sum(), [0.5, 0.9])),
    ]


def main() -> None:
    given = make_parser("replay", __doc__).parse_args()
    cases = [c for c in list_cases(*given.data) if c.kind == "series"]
    cases = [c for c in cases if given.unseal or not c.sealed]
    models, found = given.cache / "replay/models", {}
    with running(given) as runner:
        for name, settings in SETTINGS.items():
            work = {case: partial(judge, case, models, settings) for case in cases}
            found[name] = runner.gather(f"replay/{name}", work)
    parts: dict[str, dict[Case, Result]] = {"All": found["default"]}
    for case, result in found["default"].items():
        for part in (case.family, "Sealed" if case.sealed else "Open"):
            parts.setdefault(part, {})[case] = result
    print_table(["", *HEADINGS], ([name, *summarise(parts[name])] for name in sorted(parts)))
    print_table(["Settings", *HEADINGS], ([name, *summarise(own)] for name, own in found.items()))


if __name__ == "__main__":
    main()
