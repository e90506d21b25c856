import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uoms
from uoms.core.errors import InputError
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table


def as_csv(cells):
    return pd.DataFrame({"x": cells, "site": "north"}).to_csv(index=False, sep="\t").encode()


def expecting(cells):
    table = read_table(as_csv(cells))
    return Expected(table.types, ("x",), table.reading)


@pytest.mark.parametrize(
    ("cells", "numbers", "unit"),
    [
        (["21.05 °C", "-3 °C", "NA"], [21.05, -3, np.nan], "°C"),
        (["21,5°C", "22,25°C"], [21.5, 22.25], "°C"),
        (["980 MiB", "1.5 GiB", "512 MiB", "0 B"], [980, 1536, 512, 0], "MiB"),
        (["21 ms", "1.2 s", "500 µs", "30ms", "2 mins"], [21, 1200, 0.5, 30, 120_000], "ms"),
        (["950 req/s", "1.2K req/s", "7 req/s"], [950, 1200, 7], "req/s"),
        (["1,250.5 kWh", "1.5 MWh", "3 kWh"], [1250.5, 1500, 3], "kWh"),
        (["12 m3/h", "13.5 m3/h"], [12, 13.5], "m3/h"),
        (["5 m²", "6 m²", "1 km²"], [5, 6, 1e6], "m²"),
        (["2 days", "1 day", "3 days", "12 hours"], [2, 1, 3, 0.5], "days"),
        (["12.50 EUR", "7 EUR", "9"], [12.5, 7, 9], "EUR"),
        (["230V", "231V"], [230, 231], "V"),
        (["295.1 K", "301 K"], [295.1, 301], "K"),
        (["950", "1.2 K", "3 Mil", "$4k"], [950, 1200, 3e6, 4000], None),
    ],
)
def test_numbers_with_units_come_in_the_commonest_one(cells, numbers, unit):
    table = read_table(as_csv(cells))
    np.testing.assert_allclose(table.frame["x"], numbers)
    assert table.reading.column_units == (unit and {"x": unit})
    assert table.warnings == ()


@pytest.mark.parametrize(
    "cells",
    [
        ["12A", "14A", "3A"],
        ["4G", "5G"],
        ["4th", "5th", "6th"],
        ["10 EUR", "12 USD"],
        ["5 kg", "6 lb"],
        ["1 Poor", "2 Fair", "3 Good"],
        ["2024Q1", "2024Q2"],
        ["12 High Street", "14 High Street"],
        ["3 AM", "4 PM"],
    ],
)
def test_names_and_units_that_do_not_convert_stay_words(cells):
    assert read_table(as_csv(cells * 10)).types["x"] == "categorical"


def test_a_stray_unit_of_another_size_does_not_rescale_bare_numbers():
    table = read_table(as_csv([*map(str, range(1, 30)), "500 g"]))
    assert table.frame["x"].isna().tolist() == [False] * 29 + [True]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 99_999), st.integers(0, 3)), min_size=1, max_size=9))
def test_a_model_reads_any_batch_in_its_own_unit(cells):
    names = ["B", "KiB", "MiB", "GiB"]
    rows = as_csv([f"{size / 100} {names[power]}" for size, power in cells])
    found = read_table(rows, None, expecting(["1 MiB", "2 MiB"])).frame["x"]
    np.testing.assert_allclose(found, [size / 100 * 1024.0 ** (power - 2) for size, power in cells])


def test_another_kind_of_unit_is_refused_with_the_models():
    with pytest.raises(InputError, match='a number in °C, such as "70 °F"'):
        read_table(as_csv(["70 °F"] * 5), None, expecting(["20 °C", "21 °C"]))


def test_a_saved_model_remembers_its_unit(select):
    sizes = np.random.default_rng(0).normal(900, 30, 60).round()
    model = uoms.load(select(as_csv([f"{each} MiB" for each in sizes]), candidates="knn-k10").model)
    scores = [model.decision_function({"x": each}) for each in ("1 GiB", "1024 MiB", 1024, 1)]
    assert scores[0] == scores[1] == scores[2] != scores[3]
    assert model._model.manifest.format_version == 2


@pytest.mark.parametrize("name", ["latency", "Response time"])
def test_a_lone_column_is_not_split_at_its_unit(name):
    table = read_table(f"{name}\n21 ms\n1.5 s\n30 ms\n".encode())
    assert table.frame.to_dict("list") == {name: [21, 1500, 30]}
