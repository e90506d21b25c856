"""A selection's advice is dropped or amended where diagnostics lack the option that it names."""

import numpy as np
import pandas as pd
import pytest

import uoms
from uoms.core.errors import InputError

ONE_MACHINE = "Diagnostics take no group_by: give the rows of one machine."


def log(**columns):
    times = pd.date_range("2024-03-01", periods=120, freq="h")
    return pd.DataFrame({"time": times, "flow": np.random.default_rng(0).random(120), **columns})


def test_a_column_like_a_label_is_named_without_advice_to_set_label_column():
    assert uoms.diagnose(log(anomaly=[0, 0, 1] * 40)).details["warnings"] == [
        "Not tested: anomaly (named like a label, with two values). List a measurement in keep."
    ]


def test_many_repeated_times_are_put_down_to_several_machines():
    (warning,) = uoms.diagnose(pd.concat([log(), log()])).details["warnings"]
    assert warning.startswith("120 rows repeat an earlier time")
    assert warning.endswith(ONE_MACHINE)


def test_a_few_repeated_times_get_no_such_advice():
    (warning,) = uoms.diagnose(pd.concat([log(), log().head(2)])).details["warnings"]
    assert warning == "2 rows repeat an earlier time, and count as steps of their own."


def test_several_machines_on_a_grid_are_refused():
    with pytest.raises(InputError, match=f'several values of "machine".*{ONE_MACHINE}'):
        uoms.diagnose(pd.concat([log(machine="a"), log(machine="b")]), step="1h")


def test_dead_sensors_are_listed_with_the_reason_in_a_wide_table_and_a_long_one():
    wide = log(heat=np.arange(120.0) % 7, stuck=1.0, unwired=np.nan)
    left_out = uoms.diagnose(wide).details["left_out"]
    assert {name: reason.partition(":")[0] for name, reason in left_out.items()} == {
        "stuck": "constant",
        "unwired": "empty",
    }
    found = uoms.diagnose(wide.melt("time", var_name="sensor"))
    assert {*found.stationarity.index, *found.details["left_out"]} == {*wide} - {"time"}
    assert "unwired" in found.details["left_out"]
