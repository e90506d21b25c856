"""The benchmark's tables. Each source counts the same."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from benchmarks.choosing.cases import Case
from benchmarks.harness import Result, print_table

RELEASE = Path(__file__).with_name("0.1.0.json")
"""What `measure` gave for a default selection by uoms 0.1.0, at commit e2c610a."""

_GROUPS = {
    "Single metrics": ["cloud", "wsd", "ucr", "nab"],
    "Several sensors": ["tep", "smd", "asd", "skab"],
}
_FIGURES = {
    "precision": "Mean AP",
    "false_alarms": "False alarms in 10,000 rows",
    "normal_flagged": "Normal rows flagged, %",
    "found": "Events found, %",
}


def by_source(results: Mapping[Case, Result]) -> pd.DataFrame:
    """Give the means of each source, then of the groups of sources, then of all."""
    frame = pd.DataFrame(list(results.values()), [case.family for case in results], dtype=float)
    frame["found"] *= 100 / frame["events"].where(frame["events"] > 0)
    frame["normal_flagged"] *= 100
    means = frame[list(_FIGURES)].groupby(level=0).mean()
    groups = {name: means[means.index.isin(own)].mean() for name, own in _GROUPS.items()}
    order = [source for own in _GROUPS.values() for source in own if source in means.index]
    return pd.concat([means.loc[order], pd.DataFrame(groups | {"All": means.mean()}).T])


def report(runs: Mapping[str, Mapping[Case, Result]]) -> None:
    """A source that has no sealed part is judged whole, in both tables."""
    release, cases = json.loads(RELEASE.read_text()), list(runs["default"])
    parted = {case.family for case in cases if case.sealed}
    for sealed in sorted({case.sealed for case in cases}):
        own = [case for case in cases if case.sealed == sealed or case.family not in parted]
        own = [case for case in own if case.name in release]
        before = by_source({case: release[case.name] for case in own})
        for name, results in runs.items():
            after = by_source({case: results[case] for case in own})
            cells = before.map("{:.3g} → ".format) + after.map("{:.3g}".format)
            cells += (after / before).map(" ({:.2f})".format)
            title = f"{len(own)} series, {'sealed' if sealed else 'open'}: 0.1.0 → {name}"
            print_table([title, *_FIGURES.values()], cells.itertuples())
