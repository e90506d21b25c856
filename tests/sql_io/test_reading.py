import json
import signal
import traceback

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

import uoms
from benchmarks.rig.servers import free_port
from tests.support.databases import PASSWORD, on_postgres, on_sqlite, with_password
from tests.support.tables import plant_table
from uoms.core.errors import InputError, TooLargeError
from uoms.sql_io.reading import read_query, save_query
from uoms.sql_io.urls import parse_url, without_secrets
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.read import read_table

ENDLESS = "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t) "
UP_TO_300 = "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 300) "
"""The first chunk ends after 100 rows."""


def read(database, sql):
    return read_table(uoms.Query(sql, database.url))


def fetch(database, sql, limits=LOCAL_LIMITS, seconds=None):
    return read_query(parse_url(database.url), sql, limits, seconds)


def test_a_query_reads_as_its_frame_does(database, tmp_path):
    frame = plant_table(12_000).assign(at=pd.date_range("2024-03-01", periods=12_000, freq="7s"))
    database.store("plant", frame)
    sql, wanted = "SELECT * FROM plant ORDER BY at;", read_table(frame)
    pd.testing.assert_frame_equal(read(database, sql).frame, wanted.frame)
    for file in (files := [tmp_path / "first", tmp_path / "second"]):
        assert save_query(parse_url(database.url), sql, LOCAL_LIMITS, 600, file) == 12_000
    pd.testing.assert_frame_equal(read_table(files[0]).frame, wanted.frame)
    assert files[0].read_bytes() == files[1].read_bytes()


def test_a_columns_type_holds_across_chunks(database):
    found = fetch(
        database,
        f"""{UP_TO_300} SELECT
            CASE WHEN n > 200 THEN 9223372036854775000 + n END AS id,
            CASE WHEN n > 200 THEN 'late' END AS word,
            CASE WHEN n > 200 THEN 0.5 ELSE 2 END AS amount,
            NULL AS empty
        FROM t""",
    ).to_pydict()
    assert found["id"] == [None] * 200 + [9223372036854775000 + n for n in range(201, 301)]
    assert found["word"] == [None] * 200 + ["late"] * 100
    assert found["amount"] == [2] * 200 + [0.5] * 100
    assert found["empty"] == [None] * 300


@on_postgres
@pytest.mark.parametrize(
    ("value", "kind", "wanted"),
    [
        ("12.30::numeric(10, 2)", "numeric", 12.3),
        ("'NaN'::numeric", "numeric", np.nan),
        ("12.5::money", "numeric", 12.5),
        ("true", "boolean", 1),
        ("date '2024-03-01'", "datetime", pd.Timestamp("2024-03-01")),
        ("timestamp '2024-03-01 10:00:00.25'", "datetime", pd.Timestamp("2024-03-01 10:00:00.25")),
        ("timestamptz '2024-03-01 10:00+02'", "datetime", pd.Timestamp("2024-03-01 08:00")),
        ("interval '1 day 2 seconds'", "numeric", 86_402),
        ("time '10:30'", "categorical", "10:30:00"),
        ("repeat('a', 32)::uuid", "categorical", "aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"),
        ("""'{"a": [1, null]}'::jsonb""", "categorical", '{"a":[1,null]}'),
        ("ARRAY['é', 'b']", "categorical", '["é","b"]'),
        (r"'\xff00'::bytea", "categorical", "ff00"),
    ],
)
def test_the_types_of_postgres_are_read_after_a_chunk_of_nulls(database, value, kind, wanted):
    database.run(f"ALTER DATABASE {database.engine.url.database} SET datestyle = German")
    table = read(database, f"{UP_TO_300} SELECT CASE WHEN n > 150 THEN {value} END AS v FROM t")
    assert table.types == {"v": kind}
    np.testing.assert_equal(table.frame["v"].iloc[-1], wanted)
    assert table.frame["v"][:150].isna().all()


@on_postgres
def test_long_numeric_ids_stay_exact_and_an_endless_date_is_missing(database):
    found = fetch(
        database,
        f"""{UP_TO_300} SELECT
            (9007199254740000 + 1001 * n)::numeric(20) AS id,
            (9223372036854775600 + n::numeric) AS longer,
            CASE WHEN n > 1 THEN timestamptz 'infinity' ELSE now() END AS until
        FROM t""",
    )
    assert found["id"].to_pylist() == [9007199254740000 + 1001 * n for n in range(1, 301)]
    longer = [str(9223372036854775600 + n) for n in range(1, 301)]
    assert list(map(str, found["longer"].to_pylist())) == longer
    assert found["until"].null_count == 299


@on_sqlite
def test_sqlites_loose_types_are_read_as_a_files_are(database, tmp_path):
    sql = f"""{UP_TO_300} SELECT
        CASE n WHEN 250 THEN 'n/a' WHEN 251 THEN '2,5' WHEN 252 THEN 7 ELSE 1.234 END AS amount,
        datetime('2024-03-01', n || ' hours') AS at,
        CAST(x'61ff' AS TEXT) AS broken
    FROM t"""
    save_query(parse_url(database.url), sql, LOCAL_LIMITS, 600, tmp_path / "saved")
    for table in (read(database, sql), read_table(tmp_path / "saved")):
        assert table.types == {"amount": "numeric", "at": "datetime", "broken": "categorical"}
        np.testing.assert_equal(table.frame["amount"][248:252].tolist(), [1.234, np.nan, 2.5, 7])
        assert table.frame["at"][0] == pd.Timestamp("2024-03-01 01:00")


def test_the_sql_is_sent_as_it_is_and_repeated_names_are_numbered(database):
    found = read(database, "SELECT 'a%s :b %(c)s ?' AS x, 7 % 4 AS x -- 100%").frame
    assert found.to_dict("records") == [{"x": "a%s :b %(c)s ?", "x_2": 3}]


def test_no_rows_still_have_their_columns(database):
    found = read(database, "SELECT 1 AS a, 'x' AS b WHERE 1 = 0").frame
    assert (list(found), len(found)) == (["a", "b"], 0)


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM kept",
        "DELETE FROM kept RETURNING n",
        "DROP TABLE kept",
        "SELECT 1; COMMIT; DELETE FROM kept; COMMIT",
        "WITH gone AS (DELETE FROM kept RETURNING n) SELECT * FROM gone",
        "-- nothing",
    ],
)
def test_a_query_cannot_write(database, sql):
    database.run("CREATE TABLE kept AS SELECT 1 AS n")
    with pytest.raises(InputError, match=r"The query failed|not a query"):
        read(database, sql)
    assert database.run("SELECT n FROM kept") == [(1,)]


@on_postgres
def test_a_function_in_a_query_cannot_write_either(database):
    database.run("CREATE SEQUENCE tickets")
    with pytest.raises(InputError, match="read-only transaction"):
        read(database, "SELECT nextval('tickets')")


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (SizeLimits(cells=1000), "more than 1,000 cells"),
        (SizeLimits(columns=1), "has 2 columns"),
        (SizeLimits(unpacked_bytes=1 << 18), "more than 256 KiB"),
    ],
)
def test_a_limit_stops_an_endless_query(database, limits, message):
    with pytest.raises(InputError, match=message):
        fetch(database, f"{ENDLESS} SELECT n, n AS m FROM t", limits)


@pytest.mark.parametrize("selected", ["n", "count(*)"])
def test_so_does_the_time_limit_with_or_without_rows(database, selected):
    with pytest.raises(TooLargeError, match=r"limit of 0\.2 s"):
        fetch(database, f"{ENDLESS} SELECT {selected} FROM t", seconds=0.2)


def test_ctrl_c_stops_a_query(database):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            fetch(database, f"{ENDLESS} SELECT count(*) FROM t")
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@on_postgres
def test_an_error_keeps_the_hint_of_postgres(database):
    with pytest.raises(InputError, match=r'not exist\. Perhaps you meant .*"t\.amount"\.$'):
        read(database, "SELECT amont FROM (SELECT 1 AS amount) AS t")


@on_postgres
@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg2"])
def test_any_spelling_of_postgres_works_as_text_or_as_a_url(database, scheme):
    text = database.url.replace("postgresql", scheme)
    for url in (text, sa.make_url(text)):
        assert len(read_table(uoms.Query("SELECT 1", url)).frame) == 1


def test_a_read_makes_no_sqlite_file(tmp_path):
    with pytest.raises(InputError, match=r'absent\.db" does not exist'):
        read_table(uoms.Query("SELECT 1", f"sqlite:///{tmp_path}/absent.db"))
    assert not list(tmp_path.iterdir())


def all_that_is_said(error):
    """With the causes that a traceback leaves out, which an error tracker shows."""
    said = ""
    while error is not None:
        said += "".join(traceback.format_exception_only(error)) + repr(vars(error))
        error = error.__cause__ or error.__context__
    return said


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("postgresql://ann:{wrong}@{here}/postgres", "password authentication failed"),
        ("postgresql://ann@{here}/postgres?password={wrong}", "password authentication failed"),
        ("postgresql://ann:{right}@{here}/{right}", r'database "\*\*\*" does not exist'),
        ("postgresql://ann@{here}/postgres?password={right}&sslmode={right}", "sslmode"),
        ("postgresql://ann:{right}@127.0.0.1:{closed}/postgres", "Cannot connect"),
        ("postgresql://ann:{right}@{here}/postgres", 'relation "absent" does not exist'),
        ("postgresql://ann:x@{right}@{here}/postgres", "write it %40"),
        ("postgresql://{here}/postgres?password=x@{right}", "write it %40"),
        ("postgresql://ann:{right}/postgres", "cannot be read"),
        ("postgresql:/ann:{right}@{here}/postgres", "cannot be read"),
        ("host=127.0.0.1 password={right}", "cannot be read"),
        ("mysql+mysqldb://ann:{right}@{here}/shop", 'driver for "mysql.mysqldb" is not installed'),
        ("nosuch://ann:{right}@{here}/shop", 'knows no database "nosuch"'),
        ("sqlite://ann:{right}@shop.db", "names no file"),
    ],
)
def test_an_error_says_why_and_holds_no_password(locked_postgres, url, message):
    here = f"127.0.0.1:{locked_postgres.port}"
    url = url.format(right=PASSWORD, wrong=f"{PASSWORD}2", here=here, closed=free_port())
    with pytest.raises(InputError, match=message) as raised:
        read_table(uoms.Query("SELECT * FROM absent", url))
    assert "hunter2" not in all_that_is_said(raised.value)


def test_a_url_in_the_wrong_place_is_not_quoted(locked_postgres):
    url = with_password(locked_postgres.url("postgres"))
    for wrong in (url, lambda: uoms.Query(url, "SELECT 1"), lambda: uoms.Query(url, url)):
        with pytest.raises(InputError) as raised:
            read_table(wrong() if callable(wrong) else wrong)
        assert "hunter2" not in all_that_is_said(raised.value)
    assert "hunter2" not in repr(uoms.Query("SELECT 1", url))


def test_secrets_are_masked_wherever_the_url_has_them():
    url = parse_url("mssql://u:p%2Fq@h/d?access_token=abc&odbc_connect=UID%3Du%3BPWD%3Dxyz")
    said = json.dumps(["p/q", "p%2Fq", "abc", "PWD=xyz;", "abcd"])
    assert json.loads(without_secrets(said, url)) == ["***", "***", "***", "PWD=***;", "abcd"]
