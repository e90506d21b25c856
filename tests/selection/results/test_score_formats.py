import io

import numpy as np
import pandas as pd
import pytest

from uoms.detectors.base.reason import Reason
from uoms.selection.results.score_formats import as_column, to_csv, to_list, to_parquet
from uoms.table_io.base.frames import TEXT

REASONS = [
    [Reason.of("amount", 4120, "18 to 64", "vendor A").model_dump()],
    [],
    [Reason.of("=x", "a", "b").model_dump(), Reason.of("paid", None, "true").model_dump()],
]
SCORES = pd.DataFrame({"row": [0, 1, 2], "score": [0.1, np.nan, 2.5], "is_anomaly": [True] * 3})

few_or_many = pytest.mark.parametrize("copies", [1, 4_000])


def through_csv(frame, copies):
    content = to_csv(pd.concat([frame] * copies, ignore_index=True))
    read = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    assert len(read) == len(frame) * copies
    return read.tail(len(frame))


@few_or_many
def test_reasons_are_sentences_that_a_spreadsheet_does_not_run(copies):
    assert through_csv(SCORES.assign(reasons=REASONS), copies)["reasons"].tolist() == [
        "amount is 4,120; for vendor A it is usually 18 to 64",
        "",
        "'=x is a; it is usually b | paid is empty; it is usually true",
    ]


@few_or_many
@pytest.mark.parametrize(
    ("ids", "written"),
    [
        (pd.array([2**63 - 1, None, -4]), ["9223372036854775807", "", "-4"]),
        (["007", None, "1E5"], ["007", "", "1E5"]),
        (['a,"b"', "c\nd", "e\rf"], ['a,"b"', "c\nd", "e\rf"]),
        (["=1+1", "a;@b", "\u00a0+c"], ["'=1+1", "a;'@b", "'\u00a0+c"]),
        (pd.Series([10**30, "a", 1.5]), [str(10**30), "a", "1.5"]),
        (pd.array([True, None, False]), ["1", "", "0"]),
        (pd.to_datetime(["2026-01-05", None, None]), ["2026-01-05T00:00:00", "", ""]),
    ],
)
def test_ids_of_any_type_and_name_are_written_whole(copies, ids, written):
    read = through_csv(SCORES.assign(**{'No., "old"': ids, "=x": 1}), copies)
    assert list(read) == [*SCORES, 'No., "old"', "'=x"]
    assert read['No., "old"'].tolist() == written


def test_no_rows_leave_the_header():
    assert to_csv(SCORES.assign(reasons=REASONS).head(0)) == b"row,score,is_anomaly,reasons\n"


@pytest.mark.parametrize("rows", [[0, 1, 2], [1], []])
def test_parquet_has_reasons_as_structs_with_each_value_as_text(rows):
    repeats = pd.array([None, 0, None], "Int64")
    frame = SCORES.assign(reasons=REASONS, duplicate_of=repeats).iloc[rows].reset_index(drop=True)
    read = pd.read_parquet(io.BytesIO(to_parquet(frame)))
    assert list(read) == list(frame)
    pd.testing.assert_frame_equal(read.drop(columns="reasons"), frame.drop(columns="reasons"))
    wanted = [[REASONS[0][0] | {"value": "4120"}], [], REASONS[2]]
    assert list(map(list, read["reasons"])) == [wanted[row] for row in rows]


@pytest.mark.parametrize(
    "ids",
    [
        pd.Series([2**63 - 1, 3]),
        pd.Series([2**63 - 1, None], dtype="Int64"),
        pd.Series([2**64 - 1, None, 3], dtype="UInt64"),
        pd.Series(["007", None], dtype=TEXT),
        pd.Series([0.5, None]),
    ],
)
def test_ids_survive_json(ids):
    pd.testing.assert_series_equal(as_column(to_list(ids)), ids)
