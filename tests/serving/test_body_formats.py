import json

import numpy as np
import pandas as pd

from tests.support.invoices import OPTIONS, invoices
from tests.support.tables import as_records
from uoms.detectors.model.model_file import unpack
from uoms.serving.body_formats import NativeFormat, ScoreColumns
from uoms.serving.inference_protocol import InferenceRequest, TensorFormat
from uoms.table_io.base.size_limits import LOCAL_LIMITS

FRAME = pd.DataFrame({"row": [0, 1], "score": [np.nan, 2.5], "is_anomaly": [False, True]})
LISTS = {"scores": [None, 2.5], "is_anomaly": [False, True]}


def test_plain_rows_and_rows_from_the_reader_are_listed_alike():
    plain = ScoreColumns(FRAME["score"].to_numpy(), FRAME["is_anomaly"].to_numpy(), [])
    assert plain.as_lists() == ScoreColumns.of(FRAME, []).as_lists() == LISTS


def test_times_and_a_groups_row_numbers_are_listed_beside_the_scores():
    frame = FRAME.assign(row=[3, 7], timestamp=pd.to_datetime(["2026-01-02 03:04", None]))
    positions = {"timestamps": ["2026-01-02T03:04:00", None], "rows": [3, 7]}
    assert ScoreColumns.of(frame, []).as_lists() == LISTS | positions


def test_ids_reasons_and_repeats_are_listed_for_the_rows_that_are_kept():
    reasons = [[], [{"sentence": "odd"}]]
    frame = FRAME.assign(ref=["a", "b"], reasons=reasons, duplicate_of=pd.array([None, 0], "Int64"))
    columns = ScoreColumns.of(frame, [])
    beside = {"ids": {"ref": ["a", "b"]}, "reasons": reasons, "duplicate_of": [None, 0]}
    assert columns.as_lists() == LISTS | beside
    worst = columns.worst(1).as_lists()
    assert [worst[name] for name in beside] == [{"ref": ["b"]}, reasons[1:], [0]]


def test_tensors_have_no_nulls():
    blank = pd.array([None, 0], "Int64")
    columns = ScoreColumns.of(FRAME.assign(ref=blank, duplicate_of=blank), [])
    request = InferenceRequest(inputs=[{"name": "x", "datatype": "FP64", "shape": [0]}])
    outputs = TensorFormat("name", 1).write(columns, request)[0]["outputs"][2:]
    assert [(each["name"], each["datatype"], each["data"]) for each in outputs] == [
        ("ref", "BYTES", ["", "0"]),
        ("duplicate_of", "INT64", [-1, 0]),
    ]


def test_a_request_for_reasons_is_never_plain_so_it_stays_off_the_event_loop(select):
    table = invoices()[["amount", "hours"]]
    model, rows = unpack(select(table, **OPTIONS).model), as_records(table.head(2))

    def score(body_format, **fields):
        body = json.dumps({"rows": rows} | fields).encode()
        return body_format.score_if_plain(model, body, LOCAL_LIMITS)

    assert len(score(NativeFormat(), explain=False).columns.scores) == 2
    assert score(NativeFormat(), explain=True) is score(NativeFormat(explain=True)) is None
