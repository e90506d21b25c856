import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uoms
from tests.support.streams import quietly
from uoms.table_io.read import read_table

RNG = np.random.default_rng(0)
POINTS = RNG.normal(40, 3, 80).round(1)
FRAME = pd.DataFrame({"units": RNG.integers(5, 60, 80), "margin": (POINTS / 100).round(3)})
SIGNED = FRAME.assign(margin=[f"{each}%" for each in POINTS])
MIXED = FRAME.astype({"margin": object}).mask(np.outer(FRAME.index % 9 == 0, [0, 1]) > 0, SIGNED)


def in_excel(frame):
    frame.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


FILES = {
    "csv": SIGNED.to_csv(index=False).encode(),
    "excel": in_excel(FRAME),
    "mixed": in_excel(MIXED),
}


@pytest.mark.parametrize("trained_on", FILES)
def test_a_workbook_and_its_csv_get_the_same_scores_either_way(select, trained_on):
    model = uoms.load(select(FILES[trained_on], candidates="knn-k10").model)
    own = quietly(model.decision_function, FILES[trained_on])
    for content in FILES.values():
        np.testing.assert_array_equal(quietly(model.decision_function, content), own)
    for row in (in_excel(FRAME[:1]), SIGNED.iloc[0].to_dict()):
        assert quietly(model.decision_function, row) == own[0]


def test_typed_cells_join_a_workbooks_fractions():
    assert read_table(FILES["mixed"]).frame["margin"].tolist() == FRAME["margin"].tolist()


def test_numbers_that_are_in_per_cent_already_stay(select):
    model = uoms.load(select(FILES["csv"], candidates="knn-k10").model)
    plain, own = FRAME.assign(margin=POINTS), model.decision_function(FILES["csv"])
    for rows in (plain, in_excel(plain)):
        np.testing.assert_array_equal(model.decision_function(rows), own)


def as_released(model):
    """uoms 0.1.0 did not note which columns had signs."""
    expected = model._model.expected
    return replace(expected, reading=expected.reading.model_copy(update={"percent_columns": None}))


def test_small_percentages_keep_their_scale_for_a_released_model(select):
    content = FRAME.assign(margin=FRAME["margin"].astype(str) + "%").to_csv(index=False).encode()
    model = uoms.load(select(content, candidates="knn-k10").model)
    for each in (model._model.expected, as_released(model)):
        assert read_table(content, None, each).frame["margin"].tolist() == FRAME["margin"].tolist()


@pytest.mark.parametrize(("shown_as", "scale"), [("0%", 100), ("0.0%", 100), ("0.000", 1)])
def test_a_released_model_of_a_csv_takes_a_workbooks_word_for_percentages(select, shown_as, scale):
    book = openpyxl.load_workbook(io.BytesIO(FILES["excel"]))
    for cell in book.active["B"][1:]:
        cell.number_format = shown_as
    book.save(file := io.BytesIO())
    released = as_released(uoms.load(select(FILES["csv"], candidates="knn-k10").model))
    found = read_table(file.getvalue(), None, released).frame
    np.testing.assert_allclose(found, FRAME.assign(margin=FRAME["margin"] * scale))
