import io
from dataclasses import replace

import numpy as np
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


def test_small_percentages_keep_their_scale_for_a_released_model(select):
    content = FRAME.assign(margin=FRAME["margin"].astype(str) + "%").to_csv(index=False).encode()
    expected = uoms.load(select(content, candidates="knn-k10").model)._model.expected
    released = replace(
        expected, reading=expected.reading.model_copy(update={"percent_columns": None})
    )
    for each in (expected, released):
        assert read_table(content, None, each).frame["margin"].tolist() == FRAME["margin"].tolist()
