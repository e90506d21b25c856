"""IDs come back as they were given, whatever carried them."""

import io
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.detectors.model.id_columns import id_values, names_in_scores
from uoms.selection.options.schema import parse_options
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table

OPTIONS = parse_options({"id_columns": "ref"})


def as_workbook(frame):
    frame.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


def as_records(frame):
    return frame.to_dict("records")


def nullable(ids):
    return pd.array(ids, "UInt64" if 2**64 - 1 in ids else None)


WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False).encode(),
    "excel": as_workbook,
    "parquet": lambda frame: frame.assign(ref=nullable(list(frame["ref"]))).to_parquet(),
    "json": lambda frame: json.dumps(as_records(frame)).encode(),
    "records": as_records,
    "frame": lambda frame: frame,
}
IDS = {
    "integers": [500001, -4, 0],
    "like Unix times": [1767225600, 1767225601, 1767225602],
    "leading zeros": ["007", "7", "0123"],
    "like dates": ["2026-01-05", "01/02/2026", "03/04/2026"],
    "like numbers": ["1E5", "1e5", "12.0"],
    "like hexadecimals": ["0x1F", "0x20", "16"],
    "like booleans": ["TRUE", "no", "Yes"],
    "odd text": ["a, b", 'say "é"', "l’a "],  # noqa: RUF001
    "repeats": ["A", "A", "B"],
    "integers and blanks": [5, None, 7],
    "text and blanks": ["A1", None, "A2"],
    "64 bits": [2**63 - 1, 2**53 + 1, None],
    "64 bits unsigned": [2**64 - 1, 2**63 + 1, 3],
}


def table_of(ids):
    return pd.DataFrame({"flow": np.arange(len(ids)) + 0.5, "ref": pd.Series(ids, dtype=object)})


def ids_of(table):
    return pd.Series(id_values(table.frame, ["ref"], table.reading)["ref"])


def listed(table):
    return [None if pd.isna(each) else each for each in ids_of(table).tolist()]


def trained_on(ids):
    table = read_table(table_of(ids), OPTIONS)
    return Expected(table.types, ("flow",), table.reading)


@pytest.mark.parametrize(
    ("kind", "writer"),
    # Excel itself keeps only 15 digits of a number.
    [(k, w) for k in IDS for w in WRITERS if not (w == "excel" and k.startswith("64"))],
)
def test_ids_come_back_as_given_at_selection_and_after_training_on_integers(kind, writer):
    source = WRITERS[writer](table_of(IDS[kind]))
    for table in (read_table(source, OPTIONS), read_table(source, expected=trained_on([1, 2]))):
        assert list(map(repr, listed(table))) == list(map(repr, IDS[kind]))
        assert (table.types["ref"], table.warnings) == ("text", ())


@pytest.mark.parametrize("writer", ["csv", "json", "frame"])
def test_integers_of_more_than_64_bits_keep_their_digits_as_text(writer):
    ids = [10**30 + 1, 10**30 + 2, 5]
    assert listed(read_table(WRITERS[writer](table_of(ids)), OPTIONS)) == list(map(str, ids))


@pytest.mark.parametrize("writer", ["parquet", "frame"])
def test_a_databases_decimals_are_integers(writer):
    ids = [Decimal(2**53 + 1), Decimal(3)]
    assert listed(read_table(WRITERS[writer](table_of(ids)), OPTIONS)) == [2**53 + 1, 3]
    numbers = read_table(WRITERS[writer](table_of(ids))).frame["ref"]
    assert numbers.tolist() == [2.0**53, 3.0]


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([3, 1, 2]),
        pd.Series([3, None, 2], dtype="Int64"),
        pd.Series(["3", "NA", ""], dtype=TEXT),
        pd.Series([0.1, 1e300, np.nan]),
        pd.Series([True, False, True]),
        pd.Series(["2026-01-05", "2026-01-05 03:04:05.25", None], dtype="M8[us]"),
    ],
)
def test_a_frames_ids_keep_their_dtype(column):
    table = read_table(pd.DataFrame({"flow": [1.5, 2, 3], "ref": column}), OPTIONS)
    pd.testing.assert_series_equal(ids_of(table), column)


def test_a_csvs_digits_are_text_if_the_training_ids_were_or_column_types_says_so():
    content = b"flow,ref\n1.5,123\n2.5,NA\n"
    assert listed(read_table(content, expected=trained_on(["007", "123"]))) == ["123", None]
    as_text = parse_options({"id_columns": "ref", "column_types": "ref=text"})
    assert listed(read_table(content, as_text)) == ["123", None]
    assert listed(read_table(b"flow, ref\n1.5, 123\n2.5, 4\n", OPTIONS)) == [123, 4]


@pytest.mark.parametrize("last", [2**62 + 1, "0042"])
def test_a_large_csv_keeps_an_id_that_its_first_lines_do_not_foretell(last):
    ids = [*range(60_000), last]
    content = WRITERS["csv"](table_of(ids))
    for table in (read_table(content, OPTIONS), read_table(content, expected=trained_on([1, 2]))):
        assert listed(table) == list(map(type(last), ids))


def test_an_unknown_column_is_named():
    with pytest.raises(InputError, match='id_columns names the column "ref"'):
        read_table({"flow": [1, 2]}, OPTIONS)


def test_an_id_never_takes_the_name_of_another_column_of_the_scores():
    assert names_in_scores(["score", "score_id", "kind", "ref"], beside=["kind"]) == {
        "score": "score_id_id",
        "score_id": "score_id",
        "kind": "kind_id",
        "ref": "ref",
    }
