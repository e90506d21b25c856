import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uoms.table_io.read import read_table

FILLERS = [[], ["", "", ""], ["site", "line", "flow"], ["# checked"]]


def report(fillers):
    """Each record says which line it stands on."""
    rows = [["Monthly report"], [], ["site", "line", "flow"]]
    for index in range(40):
        rows += [fillers[index]] if index in fillers else []
        rows.append([f"s{index % 3}", len(rows) + 1, 1.5 + index % 7])
    return rows


def as_text(rows, end="\n"):
    return "".join(",".join(map(str, row)) + end for row in rows).encode()


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def assert_lines_are_known(content):
    table = read_table(content)
    assert [table.reading.line_of(row) for row in range(40)] == table.frame["line"].tolist()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.integers(1, 39), st.sampled_from(FILLERS), max_size=4),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_row_knows_its_line_whatever_was_skipped_above_it(fillers, end):
    assert_lines_are_known(as_text(report(fillers), end))


def test_a_sheets_rows_know_their_lines():
    rows = report({5: [], 20: FILLERS[2]})
    assert_lines_are_known(as_workbook(rows))


def test_a_cell_of_two_lines_moves_the_rows_below_it():
    reading = read_table(b'note,x\na,1\n"b\nc",2\nd,3\n').reading
    assert [reading.line_of(row) for row in range(3)] == [2, 3, 5]


@pytest.mark.parametrize("source", [[{"x": 1}], b"x,y\n" + b"1,2\n\n" * 2_000])
def test_lines_are_unknown_in_memory_and_where_they_never_run_on(source):
    assert read_table(source).reading.line_of(0) is None
