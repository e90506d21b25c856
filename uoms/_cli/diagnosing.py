"""What `uoms diagnose` prints."""

from selection.process.diagnostics import Diagnostics
from table_io.printing import printable
from uoms._cli.display import show_json, show_table
from uoms._cli.text import say


def show_diagnostics(found: Diagnostics, *, as_json: bool) -> None:
    if as_json:
        return show_json(found.model_dump(mode="json"))
    show_table(
        ["column", "verdict", "ADF p", "KPSS p"],
        (
            [each.column, each.verdict]
            + [None if p is None else f"{p:.3f}" for p in (each.adf_p, each.kpss_p)]
            for each in found.stationarity
        ),
    )
    print(f"The tests read {found.tested_rows:,} rows in a row. --json has the correlations.")
    for level, names in found.redundant.items():
        print(printable(f"correlation={level} would drop: {', '.join(names) or 'nothing'}"))
    for warning in found.warnings:
        say(f"Warning: {warning}")
    return None
