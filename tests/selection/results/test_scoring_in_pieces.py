"""A file that is scored in pieces gets the scores, reasons and warnings of the whole."""

import numpy as np
import pandas as pd
import pytest

from tests.support import business
from tests.support.pieces import pieces_of
from tests.support.streams import LOGS, WINDOWED
from tests.support.tables import as_csv, make_log
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import unpack
from uoms.selection.results.pieces.scoring import Wanted, score_source


def scored(model, data, wanted):
    with score_source(model, data, None, wanted) as scoring:
        return pd.concat(scoring.frames(wanted.top)), scoring


def assert_as_whole(model, rows, wanted=Wanted(explain=True), *, in_pieces=True, seed=0):  # noqa: B008
    whole, of_whole = scored(model, data := as_csv(rows), wanted)
    with pieces_of(len(data) // np.random.default_rng(seed).integers(9, 30)):
        pieced, of_pieces = scored(model, data, wanted)
    assert (of_whole.in_pieces, of_pieces.in_pieces) == (False, in_pieces)
    pd.testing.assert_frame_equal(pieced, whole, rtol=1e-9, atol=1e-9, check_index_type=False)
    assert of_pieces.warnings == of_whole.warnings
    assert (of_pieces.rows, of_pieces.unscored) == (of_whole.rows, of_whole.unscored)
    return whole, of_whole.warnings


@pytest.mark.parametrize("kind", LOGS)
def test_each_layout_of_a_log(select, kind):
    history, later, options = LOGS[kind]()
    model = unpack(select(history, **options).model)
    whole, _ = assert_as_whole(model, later, seed=len(kind))
    assert whole["score"].notna().any()


@pytest.fixture(scope="module")
def eventful(select):
    history, later, options = LOGS["looking ahead"]()
    return unpack(select(history, **options).model), later.reset_index(drop=True)


def test_a_fault_that_outlasts_many_pieces_is_told_once_and_in_full(eventful):
    model, later = eventful
    later = later.assign(
        heat=later["heat"].mask(later.index.isin(range(121, 400)), later["heat"][0])
    )
    whole, warnings = assert_as_whole(model, later)
    assert any('"heat" is stuck for 279 steps' in each for each in warnings)
    assert "279 steps" in whole["reasons"][130][0]["sentence"]


def test_rows_without_a_time_may_fill_whole_pieces(eventful):
    model, later = eventful
    untimed = (later.index < 250) | (later.index > 650) | (later.index % 50 == 0)
    assert_as_whole(model, later.assign(time=later["time"].mask(untimed)))


def test_rows_at_another_step_are_warned_of(eventful):
    model, later = eventful
    times = later["time"][0] + 3 * (later["time"] - later["time"][0])
    _, warnings = assert_as_whole(model, later.assign(time=times), Wanted())
    assert any("about 3 steps apart" in each for each in warnings)


def test_a_log_that_is_out_of_order_is_read_whole(eventful):
    model, later = eventful
    assert_as_whole(model, pd.concat([later[400:], later[:400]]), Wanted(), in_pieces=False)


@pytest.mark.parametrize("order", ["time", "machine"])
def test_one_machine_among_several(select, order):
    model = unpack(select(make_log(), candidates=WINDOWED).model)
    group = {"column": "machine", "value": "b"}
    manifest = model.manifest.model_dump() | {"group": group}
    manifest["columns"]["machine"] = "categorical"
    model = type(model)(type(model.manifest).model_validate(manifest), model.detectors)
    logs = pd.concat(make_log(400).assign(machine=name) for name in "abc")
    _, warnings = assert_as_whole(model, logs.sort_values(order, kind="stable"))
    assert '800 rows are not of "b", and get no score.' in warnings
    with pieces_of(2000), pytest.raises(InputError, match="these rows are of a, c"):
        scored(model, as_csv(logs[logs["machine"] != "b"]), Wanted())


@pytest.mark.parametrize("top", [None, 20])
def test_records_with_duplicates_far_apart(select, top):
    orders, _ = business.plant(business.orders(900), range(800, 900, 7))
    model = unpack(select(orders, preset="fast", id_columns="order_id").model)
    rows = pd.concat([orders, orders[:600:70]]).astype({"order_id": "Int64"})
    rows.iloc[500, 0] = None
    whole, warnings = assert_as_whole(model, rows, Wanted(top, explain=True))
    assert any(each.startswith("Duplicates within this batch") for each in warnings)
    assert top or whole["duplicate_of"].iloc[-1] == 560
    assert any("on line 5" in str(each) for each in whole["reasons"])
