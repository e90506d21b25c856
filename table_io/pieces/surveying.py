"""Surveys a large table by a sample. Its counts, ranges and warnings are of all its rows."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from uoms.core.errors import InputError
from uoms.core.messages import Counted
from uoms.table_io.base.arrays import Indices
from uoms.table_io.base.cells import RawTable
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.piecewise import UNREADABLE_CELLS, NeedsWholeError
from uoms.table_io.base.schemas import Profile
from uoms.table_io.base.table import Expected, Table
from uoms.table_io.pieces.large_file import LargeFile, settled
from uoms.table_io.pieces.sampling import draw_sample
from uoms.table_io.pieces.sizes import Sizes
from uoms.table_io.pieces.summary import ColumnSummary
from uoms.table_io.survey import Survey
from uoms.table_io.types.assembly import assemble

SAMPLED = (
    "The table is large, so its types, the candidates and the threshold rest on a sample of {:,} "
    "rows from all over it. Every row is scored."
)
_HEAD_ROWS = 5

Store = Callable[[Iterator[pd.DataFrame]], object]
"""Takes all the typed rows, in pieces. It is called afresh if the file has to be read again."""


class Surveyed(NamedTuple):
    table: Table
    survey: Survey
    head: pd.DataFrame
    """The source's first rows."""
    sampled: Indices | None = None
    """If the table is a sample, its rows' numbers in the source."""


def survey_sample(
    file: LargeFile,
    options: ReadOptions,
    seed: int,
    survey: Callable[[Table, bool], Survey],
    store: Store,
) -> Surveyed:
    """Raise NeedsWholeError for a series. `survey` is told whether the rows are surely none."""
    # A sample has lost the rhythm of a log, so that is judged by the first piece.
    starts_as_a_table = False
    with suppress(InputError):
        first = assemble(settled(lambda: _first_piece(file)), options, None)
        if not (starts_as_a_table := survey(first, False).profile.kind == "table"):
            raise NeedsWholeError
    size = Sizes.from_environment().sample
    raw, rows = settled(lambda: draw_sample(file, size, seed))
    table = replace(assemble(raw, options, None), stride=file.rows / max(1, len(rows)))
    del raw
    if (found := survey(table, False)).profile.kind == "series":
        if found.long or not starts_as_a_table:
            raise NeedsWholeError
        found = survey(table, True)
    profile, head = settled(lambda: _profile_all(file, table, found.profile, store))
    found = replace(found, profile=profile, parts=[replace(found.parts[0], profile=profile)])
    return Surveyed(table, found, head, rows)


def _first_piece(file: LargeFile) -> RawTable:
    return next(file.raw_pieces())


def _profile_all(
    file: LargeFile, sample: Table, profile: Profile, store: Store
) -> tuple[Profile, pd.DataFrame]:
    summaries, heads = {c.name: ColumnSummary(c) for c in profile.columns}, list[pd.DataFrame]()

    def frames() -> Iterator[pd.DataFrame]:
        for table in file.tables(Expected(sample.types, (), sample.reading), warn_of_all=True):
            for name, summary in summaries.items():
                summary.add(table.frame[name])
            heads.extend([] if heads else [table.frame.head(_HEAD_ROWS).copy()])
            yield table.frame

    store(frames())
    counted = {each.template for each in file.warnings if isinstance(each, Counted)}
    outdated = {
        each
        for each in sample.warnings
        if UNREADABLE_CELLS.matches(each)
        or (isinstance(each, Counted) and each.template in counted)
    }
    own = [each for each in profile.warnings if each not in outdated]
    whole = file.reading.model_dump(include={"lines", "id_types"})
    update = {
        "rows": file.rows,
        "columns": [summary.profile() for summary in summaries.values()],
        "reading": profile.reading.model_copy(update=whole),
        "warnings": [
            *dict.fromkeys(map(str, (*file.warnings, *own))),
            SAMPLED.format(len(sample.frame)),
        ],
    }
    return profile.model_copy(update=update), heads[0]
