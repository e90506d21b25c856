import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support.databases import on_postgres
from uoms.sql_io import writing


def scores(ids, score=1.0, **more):
    rows = np.arange(len(ids))
    return pd.DataFrame({"row": rows, "score": score, "is_anomaly": False, "id": ids, **more})


def write(database, frame, table="scores", id_columns=("id",)):
    uoms.write_scores(frame, table, database.url, id_columns=id_columns)


def stored(database, columns="id, score"):
    return sorted(database.run(f"SELECT {columns} FROM scores"), key=str)


def test_every_column_arrives_with_its_type_however_often_it_is_written(database):
    frame = pd.DataFrame(
        {
            "row": [0, 1],
            "score": [0.1 + 0.2, np.nan],
            "is_anomaly": [True, False],
            "timestamp": pd.to_datetime(["2024-03-01 10:00:00.25+02:00", None]),
            "id": pd.array([2**63 - 1, 2**63 - 2], "Int64"),
            "note": ["tab\t'quote' \\N \n é", None],
            "reasons": [[{"value": np.float64("nan"), "count": np.int64(3)}], []],
        }
    )
    for _ in range(2):
        write(database, frame)
    found = database.frame("scores").sort_values("row")
    assert list(map(json.loads, found.pop("reasons"))) == [[{"value": None, "count": 3}], []]
    wanted = frame.drop(columns="reasons").assign(timestamp=frame["timestamp"].dt.tz_convert(None))
    pd.testing.assert_frame_equal(found, wanted, check_dtype=False, check_exact=True)


def test_without_ids_a_write_replaces_all_rows(database):
    for count in (3, 2, 2, 0):
        uoms.write_scores(scores(range(count)).drop(columns="id"), "scores", database.url)
        assert len(stored(database, "score")) == count


def test_with_ids_it_replaces_those_rows_and_keeps_the_others(database):
    write(database, scores(range(3000)))
    for _ in range(2):
        write(database, scores(range(1000, 4000), 2.0))
    write(database, scores(range(0), 3.0))
    assert dict(found := stored(database)) == {n: 1 + (n >= 1000) for n in range(4000)}
    assert len(found) == 4000


def test_several_ids_match_together_and_may_repeat_or_be_empty(database):
    write(
        database,
        scores(["a", "a", "b", "b", None], line=[1, 2, 1, 2, 1]),
        id_columns=["id", "line"],
    )
    again = scores(["a", "b", "b", None, None], 2.0, line=pd.array([1, 2, 2, 1, None], "Int64"))
    for _ in range(2):
        write(database, again, id_columns=["id", "line"])
    assert stored(database, "id, line, score") == [
        *(("a", 1, 2), ("a", 2, 1), ("b", 1, 1), ("b", 2, 2), ("b", 2, 2)),
        *((None, 1, 2), (None, None, 2)),
    ]


def test_ids_beyond_sqls_integers_are_text(database):
    for _ in range(2):
        write(database, scores(np.array([2**64 - 1, 1], np.uint64)))
    assert stored(database, "id") == [("1",), (str(2**64 - 1),)]


def test_a_table_that_was_made_by_hand_keeps_its_types(database):
    database.run("CREATE TABLE scores (id BIGINT PRIMARY KEY, score REAL, is_anomaly BOOLEAN)")
    for ids in (["1", "2"], [2, 3]):
        write(database, scores(ids))
    assert stored(database, "id") == [(1,), (2,), (3,)]


@on_postgres
@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("UUID", "aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"),
        ("VARCHAR(8)", 17),
        ("NUMERIC(20)", "12345678901234567891"),
        ("DATE", pd.Timestamp("2024-03-01")),
        ("TIMESTAMPTZ", pd.Timestamp("2024-03-01 10:00")),
    ],
)
def test_ids_are_matched_as_the_tables_own_type(database, kind, value):
    database.run(f"CREATE TABLE scores (id {kind}, score REAL, is_anomaly BOOLEAN, reasons JSONB)")
    for score in (1.0, 2.0):
        write(database, scores([value], score, reasons=[[{"a": 1}]]))
    assert stored(database, "score, reasons") == [(2, [{"a": 1}])]


def test_reasons_may_come_and_go(database):
    write(database, scores(["a"]))
    write(database, scores(["b"], reasons=[["odd"]]))
    write(database, scores(["c"]))
    assert stored(database, "id, reasons") == [("a", None), ("b", '["odd"]'), ("c", None)]


def test_a_failure_leaves_the_table_as_it_was(database):
    database.run(
        "CREATE TABLE scores (id TEXT, score REAL CHECK (score < 5), is_anomaly BOOLEAN)",
        "INSERT INTO scores VALUES ('a', 1, false)",
    )
    with pytest.raises(uoms.InputError, match=r'(?i)Nothing was written to "scores": .*check'):
        write(database, scores(["a", "b"], [2.0, 9.0]))
    assert database.run("SELECT * FROM scores") == [("a", 1, False)]


def test_an_interruption_leaves_no_new_table(database, monkeypatch):
    def interrupt(*given):
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "_insert", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(database, scores(["a"]))
    assert database.tables() == []


def test_writers_at_once_leave_each_row_once(database):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: write(database, scores(range(2000))), range(4)))
    assert len(stored(database)) == 2000


def test_names_never_become_sql(database):
    database.run("CREATE TABLE kept (n INTEGER)")
    name, later = 'x"; DROP TABLE kept; -- %s :a %(b)s ?', "100% (c1) :c"
    frame = scores(["a"]).rename(columns={"id": name})
    write(database, frame, name, [name])
    write(database, frame.assign(**{later: 2, "select": 3}), name, [name])
    assert database.tables() == ["kept", name]
    quoted = name.replace('"', '""')
    assert database.run(f'SELECT "{quoted}", "{later}", "select" FROM "{quoted}"') == [("a", 2, 3)]


def test_a_name_may_have_a_schema(database):
    schema = "main" if database.is_sqlite else "Audit"
    if not database.is_sqlite:
        database.run('CREATE SCHEMA "Audit"')
    for _ in range(2):
        write(database, scores(["a"]), f'{schema}."v1.0"')
    assert database.run(f'SELECT id FROM "{schema}"."v1.0"') == [("a",)]


@pytest.mark.parametrize(
    ("made", "message"),
    [
        ("TABLE scores AS SELECT 'a' AS id, 5 AS amount", "is not a table of scores"),
        ("TABLE scores AS SELECT 'a' AS id, 5 AS score", "is not a table of scores"),
        (
            "TABLE scores AS SELECT 'a' AS id, 1 AS score, 0 AS is_anomaly, 5 AS paid",
            r"lack \(paid",
        ),
        ("TABLE scores AS SELECT 1 AS score, 0 AS is_anomaly", "without the ID column id"),
        ("VIEW scores AS SELECT 'a' AS id, 1 AS score, 0 AS is_anomaly", "is a view"),
    ],
)
def test_a_table_that_holds_anything_else_is_left_alone(database, made, message):
    before = database.run(f"CREATE {made}", "SELECT * FROM scores")
    with pytest.raises(uoms.InputError, match=message):
        write(database, scores(["a"]))
    assert database.run("SELECT * FROM scores") == before


def test_scores_without_usable_ids_leave_a_table_that_has_them(database):
    write(database, scores(["a"]))
    for frame, ids, message in [
        (scores(["b"]), None, r"as in id_columns=\['id'\]"),
        (scores(["b"]).drop(columns="id"), None, r"lack \(id\)"),
        (scores(["b"]).drop(columns="id"), "id", "lack the ID column id"),
        (scores([2.0**60]), "id", "too long for floats"),
    ]:
        with pytest.raises(uoms.InputError, match=message):
            write(database, frame, id_columns=ids)
    assert stored(database) == [("a", 1)]


@on_postgres
def test_a_name_that_would_be_cut_to_anothers_is_refused(database):
    with pytest.raises(uoms.InputError, match="at 63 bytes"):
        write(database, scores(["a"]), "é" * 32)


@pytest.mark.parametrize("table", ["", "a.b.c", "a.", "a\nb", None, "postgresql://u:hunter2@h/d"])
def test_a_wrong_name_is_refused_before_a_file_is_made(tmp_path, table):
    with pytest.raises(uoms.InputError, match=r"^Name the table as scores"):
        uoms.write_scores(scores(["a"]), table, f"sqlite:///{tmp_path}/new.db", id_columns="id")
    assert not list(tmp_path.iterdir())
