import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table

TYPES = {"when": "datetime", "flow": "numeric", "code": "categorical", "on": "boolean"}
MODEL = Expected(TYPES, ("flow", "code", "on"))
PAIR = Expected({"id": "text", "flow": "numeric", "pressure": "numeric"}, ("flow", "pressure"))


def features(source, expected=MODEL):
    return read_table(source, expected=expected).frame[list(expected.required)].to_numpy().tolist()


def trained_on(data):
    table = read_table(data)
    return Expected(table.types, tuple(table.types), table.reading)


@pytest.mark.parametrize(
    "source",
    [
        b"flow,code,on\n1.5,3,true\n",
        b"on;extra;code;flow\nyes;?;3.0;1,5\n",
        b"Report\nFLOW,CODE,ON\n1.5,3,1\n",
        b"1.5,3,True",
        b"2024-03-01,1.5,3,True",
        b'{"rows": [{"flow": 1.5, "code": 3, "on": true}]}',
        b'{"flow": 1.5, "code": 3, "on": true, "tags": [{"a": 1}]}',
        {"flow": "1.5", "code": 3.0, "on": 1},
        [1.5, 3, True],
        np.array([1.5, 3, 1]),
        pd.Series({"on": True, "flow": 1.5, "code": "3"}),
        pd.DataFrame(np.array([[1.5, 3, 1]])),
        pd.DataFrame({"flow": [1.5], "on": [True]}, index=pd.Index([3], name="code")),
    ],
)
def test_one_row_has_the_same_values_in_every_form(source):
    assert features(source) == [[1.5, "3", 1.0]]


def test_a_row_reads_the_same_alone_and_in_a_batch():
    lines = ["1.5,007,yes", "oops,7,0", "NA,NA,NA", "1e300,north,maybe", '"1,234.5",True,F']
    batch = read_table("\n".join(["flow,code,on", *lines]).encode(), expected=MODEL).frame
    alone = [read_table(f"flow,code,on\n{line}".encode(), expected=MODEL).frame for line in lines]
    pd.testing.assert_frame_equal(pd.concat(alone, ignore_index=True), batch)
    assert batch["code"].dropna().tolist() == ["007", "7", "north", "true"]


@pytest.mark.parametrize("source", [b"when,flow,code,on\n", [], [dict.fromkeys(TYPES)]])
def test_columns_without_values_keep_their_types(source):
    table = read_table(source, expected=MODEL)
    assert table.types == TYPES
    assert list(table.frame.dtypes) == ["datetime64[us]", "float64", TEXT, "float64"]
    assert len(table.frame) == (len(source) if isinstance(source, list) else 0)


@pytest.mark.parametrize("source", [{"pressure": 1}, b"pressure\n1\n", b"id,pressure\n7,1\n"])
def test_a_missing_column_is_named(source):
    with pytest.raises(InputError) as error:
        read_table(source, expected=PAIR)
    assert str(error.value) == 'Column "flow" is missing. The model needs: flow, pressure.'


def test_other_names_are_not_matched_by_position():
    with pytest.raises(InputError, match='"flow", "pressure" are missing'):
        read_table(b"a,b\n1,2\n", expected=PAIR)


def test_a_long_list_of_columns_is_cut_short():
    types = {f"x{index}": "numeric" for index in range(500)}
    with pytest.raises(InputError, match="and 488 more"):
        read_table({"x0": 1}, expected=Expected(types, tuple(types)))


def test_unnamed_columns_must_have_a_known_width():
    assert features(np.array([[7, 1, 2]]), PAIR) == features(np.array([[1, 2]]), PAIR) == [[1, 2]]
    with pytest.raises(InputError, match=r"4 unnamed columns, but the model needs 2 \(flow"):
        read_table(np.zeros((3, 4)), expected=PAIR)


def test_a_vector_is_a_column_for_a_model_of_one_feature():
    single = Expected({"when": "datetime", "flow": "numeric"}, ("flow",))
    assert features(np.array([1.0, 2.0]), single) == [[1], [2]]


def test_a_model_trained_on_an_array_takes_named_columns_with_a_warning():
    table = read_table({"a": 1, "b": 2}, expected=trained_on(np.eye(2)))
    assert table.frame.to_dict("list") == {"column_1": [1], "column_2": [2]}
    assert "by position" in table.warnings[0]


def test_an_unreadable_number_is_missing_with_a_warning():
    table = read_table({"flow": "high", "pressure": 2}, expected=PAIR)
    assert table.frame["flow"].isna().all()
    assert '"high"' in table.warnings[0]


def test_a_mostly_unreadable_feature_is_refused():
    with pytest.raises(InputError, match=r'"flow": 4 of 5 filled cells'):
        read_table({"flow": [*"abcd", 1], "pressure": [1] * 5}, expected=PAIR)


def test_columns_that_the_model_does_not_need_never_raise():
    row = {"when": "01/02/2024", "flow": 1, "code": "a", "on": 0, "day": "03/04/2024", "z": 1j}
    assert features([row] * 6) == features(pd.DataFrame([row] * 6)) == [[1, "a", 0]] * 6


def test_the_training_file_settles_what_one_row_cannot():
    german = trained_on(b"day;flow\n13.01.2024;1.234,5\n")
    assert features(b"day;flow\n01.02.2024;1.234\n", german) == [[pd.Timestamp("2024-02-01"), 1234]]
    assert features(b"day;flow\n01.02.2024;1,234\n", german)[0][1] == 1.234
    assert features(b"day,flow\n2024-02-01,1.234\n", german)[0][1] == 1.234
    assert features({"day": 1706745600, "flow": 1.234}, german) == [
        [pd.Timestamp("2024-02-01"), 1.234]
    ]


def test_a_units_row_is_skipped_again():
    expected = trained_on(b"flow,pressure\nm/s,bar\n1,2\n3,4\n")
    assert features(b"flow,pressure\nm/s,bar\n5,6\n", expected) == [[5, 6]]
    assert features(b"flow,pressure\nm/s,bar\n", expected) == []


def test_a_first_row_of_errors_is_not_taken_for_units():
    assert len(features(b"flow,pressure\nI/O Timeout,Bad\n1,2\n3,4\n5,6\n", PAIR)) == 4


def test_a_date_and_a_time_column_are_joined_again():
    expected = trained_on(b"date,time,flow\n2024-03-01,10:00,1\n")
    row = {"flow": 1, "time": "11:30", "date": "2024-03-02"}
    assert features(row, expected)[0][0] == pd.Timestamp("2024-03-02 11:30")


def test_headerless_categories_stay_headerless():
    types = {"column_1": "categorical", "column_2": "categorical"}
    expected = Expected(types, tuple(types), Reading(format="csv", header_line=0))
    assert features(b"a,b\n", expected) == [["a", "b"]]


def test_a_first_row_that_counts_upwards_is_scored():
    assert features(b"0,1\n0.5,1.5\n", PAIR) == [[0, 1], [0.5, 1.5]]


def test_true_and_false_in_a_numeric_column_are_one_and_zero():
    assert features({"flow": [True, 2], "pressure": [True, False]}, PAIR) == [[1, 1], [2, 0]]


@pytest.mark.parametrize(
    "batch", [b'x,y\n2.125,2\n"2,5","1,5"\n', [{"x": "2.125", "y": 2}, {"x": "2,5", "y": 2}]]
)
def test_a_stray_decimal_comma_does_not_change_the_row_beside_it(batch):
    table = read_table(batch, expected=trained_on(b"x,y\n1.5,2\n2.5,3\n"))
    assert table.frame["x"].tolist() == [2.125, 2.5]
    assert '"2.125"' in table.warnings[0]


def test_a_whole_file_in_the_other_decimal_mark_is_read_in_it():
    batch = b'x,y\n"2,125",2\n' + b'"2,5","1,5"\n' * 3
    assert read_table(batch, expected=trained_on(b"x,y\n1.5,2\n2.5,3\n")).frame["x"][0] == 2.125


def test_each_rows_keys_are_matched_alone_and_absent_ones_are_reported():
    rows = [{"x": 1, "y": 2}, {"x": 3, "Y": 200}, {"y": 5}]
    table = read_table(rows, expected=trained_on(b"x,y\n1.5,2\n2.5,3\n"))
    assert table.frame["y"].tolist() == [2, 200, 5]
    assert table.warnings == ('Column "x" is absent from 1 of 3 rows, and counts as missing.',)


@pytest.mark.parametrize("ending", [b"", b",\n# a note makes the file irregular\n"])
def test_a_row_of_dashes_is_scored_and_a_skipped_empty_row_is_reported(ending):
    table = read_table(
        b"x,y\n-,-\n2,2\n,\n3,3\n" + ending, expected=trained_on(b"x,y\n1.5,2\n2.5,3\n")
    )
    assert table.frame["x"].fillna(-1).tolist() == [-1, 2, 3]
    assert "Rows with only empty cells were skipped, and are not counted: 1." in table.warnings


def test_dashes_without_a_date_above_dated_rows_are_units():
    batch = b"when,flow,code,on\n,-,,\n2024-03-01,1.5,a,1\n"
    assert features(batch) == [[1.5, "a", 1]]


def test_a_curly_apostrophe_makes_no_new_category():
    assert features({"flow": 1, "code": "O\u2019Neil", "on": 1}) == [[1, "O'Neil", 1]]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Température °C", "gbk"), ("Průtok", "cp1250"), ("Δp", "cp1253"), ("Höhe", "cp850")],
)
def test_the_models_column_names_settle_the_code_page(name, encoding):
    text = f"{name},y\n1.5,2\n2.5,3\n"
    assert features(text.encode(encoding), trained_on(text.encode())) == [[1.5, 2], [2.5, 3]]
