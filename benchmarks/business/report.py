"""Print a suite's results as Markdown."""

import pandas as pd

from benchmarks.business.baselines import BASELINES
from benchmarks.business.judging import EXPLAINED_SHARE
from benchmarks.harness import print_table

METHODS = ["uoms", *BASELINES]


def report_tables(lines: pd.DataFrame) -> None:
    """Average over each table's seeds, and then over the tables."""
    tables = lines.groupby("table", sort=False).mean()
    means = tables.mean()
    print_table(
        ["Table", "Rows", "Planted", *METHODS, "Flags", "Their precision", "Flagged untouched"],
        (
            [
                name,
                *(f"{line[count]:,.0f}" for count in ("rows", "planted")),
                *line[METHODS],
                f"{line['flags']:.1f}",
                None if pd.isna(line["precision"]) else line["precision"],
                f"{line['untouched']:.1%}",
            ]
            for name, line in (*tables.iterrows(), ("Mean", means))
        ),
    )
    best, best_per_table = means[list(BASELINES)].idxmax(), tables[list(BASELINES)].max(axis=1)
    print(
        f"uoms has {means['uoms'] / means[best]:.2f} times the mean AP of the best baseline,",
        f"{best}, and {means['uoms'] / best_per_table.mean():.2f} times that of the best baseline",
        f"for each table, {best_per_table.mean():.3f}.\n",
    )


def report_kinds(lines: pd.DataFrame) -> None:
    """Average over the cases that have a kind. Rows of other kinds do not count against it."""
    kinds = lines.groupby("kind").agg({"planted": "sum"} | dict.fromkeys(METHODS, "mean"))
    print_table(["Kind", "Planted", *METHODS], kinds.itertuples())


def report_reasons(lines: pd.DataFrame) -> None:
    named = ["names changed", "names involved"]
    counts = lines.groupby("table", sort=False)[["planted", "explained", *named]].sum()
    counts.loc["All"] = counts.sum()
    shares = counts[named].div(counts["explained"], axis=0)
    among = f"Among the worst {EXPLAINED_SHARE:.0%}"
    print_table(
        ["Table", "Planted", among, "First reason names a changed column", "Or an involved one"],
        counts.drop(columns=named).join(shares).itertuples(),
    )
