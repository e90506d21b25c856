"""However a log is cut into requests, each line gets its batch score, once."""

import pickle

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support.streams import LOGS, as_json_rows, cut, quietly
from uoms.serving.streams import reading
from uoms.serving.streams.layout import Layout
from uoms.table_io.read import read_table


def assert_scores_as_in_a_batch(found, model, log, pending):
    whole = quietly(model.score, log)
    assert len(found) == len(whole) - pending
    assert found["score"].notna().mean() > 0.3
    np.testing.assert_allclose(found["score"], whole["score"][: len(found)], rtol=1e-7, atol=1e-9)
    assert found["is_anomaly"].tolist() == whole["is_anomaly"].tolist()[: len(found)]
    if "timestamp" in whole:
        assert found["timestamp"].tolist() == whole["timestamp"].tolist()[: len(found)]


def rounded(incidents):
    return [
        each | {"score": round(each["score"], 6), "drivers": [d["column"] for d in each["drivers"]]}
        for each in incidents
    ]


@pytest.mark.parametrize("kind", LOGS)
def test_a_log_in_pieces_scores_and_alarms_as_the_whole(trained, kind):
    model, log = trained(kind)
    stream, answers = model.stream(min_duration=2, close_after=9, silent_after="never"), []
    for number, piece in enumerate(cut(log)):
        rows = as_json_rows(piece) if number % 3 else piece
        answers.append(quietly(stream.feed, rows))
        if number % 7 == 0 and kind not in ("no times", "table"):
            pd.testing.assert_frame_equal(quietly(stream.feed, piece), answers[-1])
        if number % 11 == 0:
            stream = pickle.loads(pickle.dumps(stream))
    assert stream.pending == stream.look_ahead
    assert_scores_as_in_a_batch(pd.concat(answers), model, log, stream.pending)
    at_once = model.stream(min_duration=2, close_after=9, silent_after="never")
    quietly(at_once.feed, log)
    assert rounded(stream.incidents) == rounded(at_once.incidents)


@pytest.mark.parametrize("kind", LOGS)
def test_plain_records_are_read_as_the_reader_reads_them(trained, kind):
    model, log = trained(kind)
    layout, rows = Layout(model._model), as_json_rows(log.dropna()[:5].assign(spare=1.5, note="x"))
    quick = reading._read_plain(rows, layout)
    slow = reading.from_table(read_table(rows, None, model._model.expected), layout)
    assert set(quick.rows.names) == set(slow.rows.names)
    assert layout.select(quick.rows).cells() == layout.select(slow.rows).cells()
    np.testing.assert_array_equal(quick.rows.ticks, slow.rows.ticks)
    assert (quick.offsets, quick.warnings) == (slow.offsets, slow.warnings)


def test_a_model_that_looks_ahead_answers_late_and_says_by_how_much(trained):
    model, log = trained("holes")
    stream = model.stream()
    assert stream.look_ahead == model.look_ahead > 0
    assert stream.feed(log[: model.look_ahead]).empty
    assert (stream.pending, stream.status) == (model.look_ahead, "warming_up")
    assert stream.feed(log[model.look_ahead :][:1])["timestamp"].tolist() == [log["time"][0]]


@pytest.mark.parametrize(
    ("first", "second"), [("looking ahead", "causal"), ("causal", "looking ahead")]
)
def test_another_model_goes_on_with_no_new_warm_up(trained, first, second):
    (before, log), (after, _) = trained(first), trained(second)
    stream = before.stream()
    answered = len(quietly(stream.feed, log[:450]))
    stream.model = after
    found = pd.concat(
        [quietly(stream.feed, piece) for piece in cut(log[450:])]
        + [quietly(stream.feed, extra := more(log))]
    )
    whole = quietly(after.score, pd.concat([log, extra]))[answered:][: len(found)]
    assert len(found) == len(log) + len(extra) - answered - stream.pending
    np.testing.assert_allclose(found["score"], whole["score"], rtol=1e-7)


def more(log):
    return log[:99].assign(time=log["time"][:99] + (log["time"].max() - log["time"].min()) * 1.001)


def test_a_model_of_more_sensors_warms_up_only_if_those_were_not_sent(trained, select):
    wide, log = trained("causal")
    history = LOGS["causal"]()[0].drop(columns="heat")
    narrow = uoms.load(select(history, candidates=["ar-wshort"], causal=True).model.read_bytes())
    for sent, warms_up in ((log, False), (log.drop(columns="heat"), True)):
        stream = narrow.stream()
        for row in as_json_rows(sent[:90]):
            stream.feed(row)
        stream.model = wide
        assert stream.feed(log[90:91])["score"].isna().tolist() == [warms_up]
        assert stream.status == ("warming_up" if warms_up else "normal")


def test_a_model_of_another_time_axis_is_refused(trained):
    model, log = trained("causal")
    (stream := model.stream()).feed(log[:5])
    with pytest.raises(uoms.InputError, match="rows have dates, and the model's have no times"):
        stream.model = trained("no times")[0]
    assert stream.model is model


def test_a_batch_only_model_is_refused(select):
    candidate = {"family": "PCA", "params": {"pipeline": {"detrend": "hp:1600"}}}
    model = uoms.load(select(LOGS["holes"]()[0], candidates=[candidate]).model.read_bytes())
    assert model.batch_only
    with pytest.raises(uoms.InputError, match="batch_only"):
        model.stream()
