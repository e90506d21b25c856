import numpy as np
import pandas as pd

from uoms.serving.body_formats import ScoreColumns

FRAME = pd.DataFrame({"row": [0, 1], "score": [np.nan, 2.5], "is_anomaly": [False, True]})
LISTS = {"scores": [None, 2.5], "is_anomaly": [False, True]}


def test_plain_rows_and_rows_from_the_reader_are_listed_alike():
    plain = ScoreColumns(FRAME["score"].to_numpy(), FRAME["is_anomaly"].to_numpy(), [])
    assert plain.as_lists() == ScoreColumns.of(FRAME, []).as_lists() == LISTS


def test_times_and_a_groups_row_numbers_are_listed_beside_the_scores():
    frame = FRAME.assign(row=[3, 7], timestamp=pd.to_datetime(["2026-01-02 03:04", None]))
    positions = {"timestamps": ["2026-01-02T03:04:00", None], "rows": [3, 7]}
    assert ScoreColumns.of(frame, []).as_lists() == LISTS | positions
