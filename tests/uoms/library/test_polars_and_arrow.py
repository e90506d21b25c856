"""Wherever the library takes pandas, it takes Polars and Arrow, and gives the same."""

import sqlite3

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import uoms
from tests.support.heating import heating_log
from tests.support.tables import FAULT, make_log, plant_table

TABLE, LOG = plant_table(), make_log()


def in_arrow(data):
    return pa.table(data) if isinstance(data, pd.DataFrame) else pa.chunked_array([data])


@pytest.fixture(params=[pl.from_pandas, in_arrow], ids=["polars", "arrow"])
def convert(request):
    return request.param


@pytest.fixture(scope="module")
def of_table():
    return uoms.select(TABLE, candidates="knn-k10", id_columns="id")


@pytest.fixture(scope="module")
def of_log():
    return uoms.select(LOG, candidates="ar-wshort")


def test_a_selection_and_its_scores(of_table, convert):
    result = uoms.select(convert(TABLE), candidates="knn-k10", id_columns="id")
    assert_frame_equal(result.scores, of_table.scores)
    for options in ({}, {"top": 3, "explain": True}):
        found = of_table.model.score(convert(TABLE), **options)
        assert_frame_equal(found, of_table.model.score(TABLE, **options))
    moved = [of_table.model.with_threshold(t, contamination=0.1) for t in (TABLE, convert(TABLE))]
    assert moved[0].threshold == moved[1].threshold != of_table.model.threshold


def test_plain_numbers_skip_the_reader(convert, monkeypatch):
    rows = TABLE[["flow", "heat"]].assign(count=pd.array([None, *[3, 9, 4] * 99, 5, 1], "Int64"))
    model = uoms.select(rows, candidates="knn-k10").model
    wanted = model.decision_function(rows)
    monkeypatch.delattr("uoms._library.model.read_table")
    assert np.array_equal(model.decision_function(convert(rows.iloc[:, ::-1])), wanted)


def test_a_series_its_stream_and_its_replay(of_log, convert):
    model, stops = of_log.model, LOG["time"][[FAULT.stop]]
    assert_frame_equal(model.score(convert(LOG)), model.score(LOG))
    assert_frame_equal(model.stream().feed(convert(LOG)), model.stream().feed(LOG))
    assert model.replay(convert(LOG), convert(stops)).details == model.replay(LOG, stops).details


def test_an_evaluation_by_events(of_log, convert):
    stops = LOG[["time"]][FAULT.stop :: 200].reset_index(drop=True)
    scores = LOG[["flow", "pressure"]].abs().where(LOG.index.to_series() != 5, axis=0)

    def evaluations(given):
        for first, events, times in [
            (of_log, given(stops), None),
            (given(scores.assign(time=LOG["time"])), given(stops["time"]), None),
            (given(scores), given(stops), given(LOG["time"])),
            ({"a": given(scores["flow"])}, given(stops), given(LOG["time"])),
            (given(scores["flow"].rename(None)), given(stops), given(LOG["time"])),
        ]:
            yield uoms.evaluate_events(first, events, times=times, window="12h").details

    assert list(evaluations(convert)) == list(evaluations(lambda same: same))
    with pytest.raises(uoms.InputError, match='Give "times" too'):
        uoms.evaluate_events(convert(scores["flow"]), stops)


def test_patterns_and_diagnostics(convert):
    log = heating_log(28)
    closed = log.iloc[[0], 0]
    found = uoms.find_patterns(convert(log), closed=convert(closed))
    assert found.details == uoms.find_patterns(log, closed=closed).details
    assert_frame_equal(found.model.apply(convert(log)).frames, found.model.apply(log).frames)
    assert uoms.diagnose(convert(LOG[:200])).details == uoms.diagnose(LOG[:200]).details


def test_scores_are_written_to_a_database(of_table, convert, tmp_path):
    scores = of_table.scores.assign(id=pd.array([None, *range(2**60, 2**60 + 299)], "Int64"))
    for name, given in {"first": scores, "second": convert(scores)}.items():
        uoms.write_scores(given, name, f"sqlite:///{tmp_path}/a.db", id_columns=[])
    with sqlite3.connect(tmp_path / "a.db") as database:
        first, second = (
            database.execute(f"SELECT * FROM {n}").fetchall() for n in ("first", "second")
        )
    assert first == second
    assert second[2][-1] == 2**60 + 1
