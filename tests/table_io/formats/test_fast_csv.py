"""A large CSV is parsed by another route than a small one, and must give the same table."""

import gzip

import numpy as np
import pandas as pd
import pytest

from uoms.core.errors import InputError
from uoms.table_io.base.options import ReadOptions, RoleOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Expected
from uoms.table_io.formats import fast_csv, files
from uoms.table_io.read import read_table

ROWS = 600
LATE = 500
RNG = np.random.default_rng(0)
COLUMNS = {
    "when": pd.date_range("2024-03-01", periods=ROWS, freq="min").astype(str),
    "flow": RNG.normal(50, 10, ROWS).round(2).astype(str),
    "count": RNG.integers(0, 500, ROWS).astype(str),
    "site": RNG.choice(["north", "Köln"], ROWS),
    "on": RNG.choice(["true", "false"], ROWS),
    "note": [f"visit {row}" for row in range(ROWS)],
}


class Options(ReadOptions, RoleOptions):
    pass


def text(*, names=tuple(COLUMNS), line=None, **late_cells):
    rows = [{name: COLUMNS[name][row] for name in names} for row in range(ROWS)]
    rows[LATE] |= late_cells
    lines = [",".join(names), *(",".join(row.values()) for row in rows)]
    if line is not None:
        lines.insert(LATE, line)
    return "\n".join(lines) + "\n"


def german(content):
    return content.replace(",", ";").replace(".", ",")


@pytest.fixture
def both_ways(monkeypatch, tmp_path):
    """Asserts that a file has one outcome as a small and as a large one; says if it went fast."""

    def outcome(*arguments):
        try:
            return read_table(*arguments)
        except InputError as error:
            return str(error)

    def compare(content, *arguments):
        data = content if isinstance(content, bytes) else content.encode()
        small, slow = outcome(data, *arguments), []
        general_reader = files.read_delimited
        monkeypatch.setattr(fast_csv, "HEAD_BYTES", 1_500)
        monkeypatch.setattr(fast_csv, "_BLOCK_BYTES", 1)
        monkeypatch.setattr(
            files, "read_delimited", lambda *a: slow.append(1) or general_reader(*a)
        )
        (path := tmp_path / "log").write_bytes(data)
        for large in (outcome(data, *arguments), outcome(path, *arguments)):
            if isinstance(small, str):
                assert large == small
                continue
            pd.testing.assert_frame_equal(large.frame, small.frame, check_exact=True)
            assert (large.types, large.reading) == (small.types, small.reading)
            assert (large.warnings, large.named) == (small.warnings, small.named)
        return not slow

    return compare


CLEAN = {
    "plain": text(),
    "windows": "\ufeff" + text().replace("\n", "\r\n"),
    "decimal comma": german(text()),
    "declared": "sep=;\n" + german(text()),
    "title and units": "Report\n\n" + text().replace("note\n", "note\n,m³/h,%,,,\n"),
    "no header": text().split("\n", 1)[1],
    "trailing separator": text().replace("\n", ",\n"),
    "offsets": text().replace(":00,", ":00+02:00,"),
    "quoted": text().replace("north", '"north, east"'),
    "missing": text(when="", flow="NA", count="null", site="-", on="?"),
    "infinite": text(flow="-inf"),
    "leading zero": text(count="007"),
    "hexadecimal": text(count="0x1F"),
    "fraction among integers": text(count="2.5"),
    "status among integers": text(count="Bad Input"),
    "spaces": text(flow=" 1.5 ", count=" 3", site=" north "),
    "third answer": text(on="maybe"),
    "blank line": text(line=""),
    "blank lines at both ends": (text().replace("note\n", "note\n\n") + "\n\n").replace(
        "\n", "\r\n"
    ),
    "totals": text(names=("note", "flow")) + "Total,3.5\n",
    "one column": text(names=("flow",)),
    "gzip": gzip.compress(text().encode()),
    "utf-16": text().encode("utf-16"),
    "code page": text().encode("cp1252"),
}
AWKWARD = {
    "status": text(flow="Bad Input"),
    "digit groups": text(flow='"1,234.5"'),
    "point among commas": german(text(flow="1@234")).replace("@", "."),
    "other date": text(when="13/03/2024 10:00"),
    "one offset": text(when="2024-03-01 10:00:00+01:00"),
    "empty row": text(line=",,,,,"),
    "row of spaces": text(line=",, , , , "),
    "row of NA": text(line="NA,NA,NA,NA,NA,NA"),
    "repeated header": text(line=",".join(COLUMNS)),
    "comment": text(names=("count", "site"), line="# checked,signed"),
    "short line": text(line="2024-03-01,1.5"),
    "open quote": text(note='"visit'),
    "open quote in a category": text(names=("flow", "site"), site='"north'),
    "line break in a cell": text(note='"two\r\nlines"'),
    "spaced quotes": text(site=' "north"'),
    "cut off in quotes": text() + '2024-03-02 00:00:00,1.5,3,north,true,"vis',
    "zero byte": text(note="1\0 2"),
    "end of file mark": text().rstrip() + "\x1a",
    "footer": text() + "End of report\n",
    "late code page": text(site="Süd").replace("ö", "o").encode("cp1252"),
    "json lines": '{"a":1,"b":2}\n' * ROWS + "{",
    "html": "<html>\n" + text(),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_file_takes_the_fast_way_to_the_same_table(both_ways, name):
    assert both_ways(CLEAN[name])


@pytest.mark.parametrize("name", AWKWARD)
def test_a_fault_far_into_a_file_is_treated_as_in_a_small_one(both_ways, name):
    both_ways(AWKWARD[name])


@pytest.mark.parametrize(
    "options",
    [
        {"column_types": ["flow=categorical", "when=text", "count=categorical"]},
        {"decimal": ","},
        {"date_format": "%Y-%d-%m %H:%M:%S"},
        {"header_line": 0},
        {"encoding": "cp1252"},
    ],
)
def test_options_hold_in_a_large_file(both_ways, options):
    both_ways(text(flow="1.50"), Options(**options))


def test_a_large_file_to_score_takes_the_training_types(both_ways):
    types = {"FLOW": "categorical", "count": "numeric", "on": "boolean", "when": "datetime"}
    assert both_ways(text(flow="1.50"), None, Expected(types, ("FLOW", "count")))


def test_a_large_file_over_the_limit_is_refused_before_it_is_parsed(both_ways, monkeypatch):
    monkeypatch.setattr(fast_csv, "finish", lambda *_: pytest.fail("parsed"))
    both_ways(text(), None, None, SizeLimits(cells=1_500))


def test_a_table_shares_no_memory_with_its_source():
    source = np.asfortranarray(RNG.normal(size=(30, 2)))
    frame = read_table(source).frame
    frame.iloc[0, 0] = 99
    assert source[0, 0] != 99
