"""Results as people read them in a terminal."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from uoms._cli.terminal import echo, eprint, print_warnings
from uoms.core.digits import brief, percent
from uoms.core.printing import printable
from uoms.detectors.model.descriptions import FamilyDescription
from uoms.detectors.model.ensemble_members import Ensemble
from uoms.report.summary import POINTS, STACKER_PARTS, describe_worst, ranking_table
from uoms.report.sureness import judge_sureness
from uoms.selection.auto.roles import STACKER
from uoms.selection.workspace.ranking import OUTRANKED_IN_GRID, Ranking
from uoms.table_io.base.names import listing
from uoms.table_io.base.schemas import Profile
from uoms.table_io.base.timeline_schemas import SeriesProfile
from uoms.table_io.timeline.durations import in_words

if TYPE_CHECKING:
    from uoms.analyses.diagnostics.sensors import Diagnostics

TOP = 10


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], unbroken: str = ""
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold", no_wrap=heading == unbroken)
    for row in rows:
        table.add_row(*("" if cell is None else printable(str(cell)) for cell in row))
    Console(markup=False, emoji=False, highlight=False).print(table)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=datetime.isoformat))


def show_ranking(ranking: Ranking) -> None:
    show_table(*ranking_table(ranking, TOP))
    weights = [
        f"{weight:g}" for name, weight in ranking.weights or () if name in ranking.surrogates
    ]
    weighted = len(set(weights)) > 1 and ranking.aggregation not in POINTS
    how = f", with weights {','.join(weights)}" if weighted else ""
    print(f"Ranked {len(ranking.ranking)} candidates by {ranking.aggregation}{how}.")
    show_recommended(ranking)
    by_reason: dict[str, list[str]] = {}
    for skipped in ranking.skipped:
        # Thousands of a grid's may have lost, each in its own place.
        if not OUTRANKED_IN_GRID.matches(skipped.reason):
            by_reason.setdefault(skipped.reason, []).append(skipped.name)
    for reason, names in by_reason.items():
        eprint(f"Skipped {listing(names) if ranking.grid else ', '.join(names)}: {reason}")
    print_warnings(ranking.warnings)


def show_recommended(ranking: Ranking) -> None:
    recommended, contamination = ranking.recommended, ranking.contamination
    print(
        f"Recommended: {' + '.join(member.name for member in recommended.members)}. It flags "
        f"{recommended.flagged:,} of {ranking.rows.total:,} rows "
        f"(contamination {percent(contamination.value, 1)}, {contamination.source})."
    )
    if ranking.series:
        print(
            f"It looks back {recommended.look_back:,} steps of {in_words(ranking.series.step)}, "
            f"and ahead {recommended.look_ahead:,}."
        )
    for baseline in ranking.baselines[:TOP]:
        echo(f"Normal for {baseline.sensor}: {baseline.description}.")
    if more := len(ranking.baselines[TOP:]):
        print(f"The ranking's `baselines` has those of {more:,} more sensors.")
    if recommended.members[0].name == STACKER and len(recommended.members) == 1:
        print(STACKER_PARTS)
    print(". ".join(judge_sureness(ranking)))
    if evaluation := ranking.evaluation:
        print(
            f"Its true AP is {evaluation.recommended.ap:.3f}. A random candidate's true AP would "
            f"be {evaluation.mean.ap:.3f}."
        )


def show_worst(anomalies: pd.DataFrame) -> None:
    """Print each anomaly's strongest reason, and then where it is."""
    if len(anomalies):
        print("The worst, and why:")
    for place, (reason, where) in enumerate(describe_worst(anomalies), 1):
        echo(f"{place:>3}. {reason}")
        echo(f"     {where}")


def short(value: object, *beside: object) -> object:
    others = [each for each in beside if isinstance(each, float)]
    return brief(value, others, least=6) if isinstance(value, float) else value


def three_decimals(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def show_profile(profile: Profile) -> None:
    reading = profile.reading.model_dump(exclude={"lines"}, exclude_none=True)
    print(f"A {profile.kind} of {profile.rows:,} rows and {len(profile.columns):,} columns.")
    echo("Read as: " + ", ".join(f"{key} {value!r}" for key, value in reading.items()))
    show_table(
        ["column", "type", "role", "missing", "min", "max", "note"],
        (
            [c.name, c.type, c.role, c.missing, short(c.min, c.max), short(c.max, c.min), c.reason]
            for c in profile.columns
        ),
    )
    if profile.series:
        echo(_describe_series(profile.series))
    for group in profile.groups or []:
        series = f" {_describe_series(group.series)}" if group.series else ""
        echo(f'Group "{group.value}": {group.rows:,} rows.{series}')
    print_warnings(profile.warnings)


def _describe_series(series: SeriesProfile) -> str:
    period = f"a period of {in_words(series.step, series.period)}" if series.period else "no period"
    return (
        f"{series.steps:,} steps of {in_words(series.step)}, with {period}. "
        f"Sensors: {listing(series.sensors)}."
    )


def show_diagnostics(found: "Diagnostics") -> None:
    rows = [
        [each.column, each.verdict, three_decimals(each.adf_p), three_decimals(each.kpss_p)]
        for each in found.stationarity
    ]
    show_table(["column", "verdict", "ADF p", "KPSS p"], rows)
    print(f"The tests read {found.tested_rows:,} rows in a row. --json has the correlations.")
    for level, names in found.redundant.items():
        echo(f"correlation={level} would drop: {', '.join(names) or 'nothing'}")
    print_warnings(found.warnings)


def show_ensembles(ensembles: Sequence[Ensemble]) -> None:
    for each in ensembles:
        weighed = each.intercept is not None
        print(
            f"{each.name}: {each.family} of {len(each.members)} members, with its own threshold at "
            f"{short(each.threshold)}."
            + (f" The regression's intercept is {short(each.intercept)}." if weighed else "")
        )
        show_table(
            ["member", "threshold", *["weight"] * weighed, "features"],
            (
                [m.name, short(m.threshold), *[short(m.weight)] * weighed, ", ".join(m.features)]
                for m in each.members
            ),
            unbroken="member",
        )


def show_families(families: Sequence[FamilyDescription]) -> None:
    rows = []
    for each in families:
        name = each.family + (" (needs labels)" if each.needs["labels"] else "")
        rows.append([name, " ".join(c.name for c in each.candidates), " ".join(each.parameters)])
    show_table(["family", "candidates", "settings"], rows)
