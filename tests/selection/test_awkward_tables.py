"""Tables that break detectors, through the whole selection."""

import numpy as np
import pandas as pd
import pytest

from tests.support.running import judged_lines, lay_out
from tests.support.tables import PLANTED, QUICK, plant_table
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import unpack
from uoms.table_io.read import read_table


def normal(rows, columns):
    return np.random.default_rng(0).normal(size=(rows, columns))


def with_cell(value):
    rows = normal(120, 4)
    rows[17, 2] = value
    return rows


AWKWARD = {
    "25 rows": normal(25, 4),
    "one column": normal(120, 1),
    "more columns than rows": normal(30, 80),
    "collinear columns": normal(120, 2) @ [[1, 0, 1, 2, -1], [0, 1, 1, 0, 3]],
    "values near 1e15": 1e15 + 1000 * normal(120, 3),
    "one value of 1e300": with_cell(1e300),
    "mostly identical rows": np.where(np.arange(200)[:, None] % 20, 1.0, normal(200, 4)),
    "mostly zeros": np.where(normal(200, 8) > 1.7, normal(200, 8), 0),
    "only categories": pd.DataFrame(np.array(list("abcde"))[normal(150, 3).astype(int)]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_nearly_all_candidates_are_ranked_and_the_rest_say_why(select, name):
    workspace = select(AWKWARD[name])
    ranking, scores = workspace.ranking.read(), workspace.scores.read()
    assert len(ranking.ranking) >= 70
    assert not [s for s in ranking.skipped if "raised" in s.reason or "finite" in s.reason]
    model = unpack(workspace.model)
    again = model.score(read_table(AWKWARD[name], expected=model.expected)).frame
    pd.testing.assert_frame_equal(again, scores)
    assert np.isfinite(scores["score"]).all()
    if name == "one value of 1e300":
        assert scores["score"].idxmax() == 17
    if name == "mostly identical rows":
        assert set(scores["row"][scores["is_anomaly"]] % 20) == {0}
    if name == "more columns than rows":
        assert {s.name: s.reason for s in ranking.skipped}["mcd"] == "more columns than rows"
    if name == "25 rows":
        notes = {entry.name: entry.notes for entry in ranking.ranking}
        assert notes["knn-k50"] == [
            "the number of neighbours lowered from 50 to 15 to fit the data"
        ]


@pytest.mark.parametrize("seed", range(4))
def test_a_single_odd_row_is_found_wherever_the_split_would_put_it(select, seed):
    rows = np.ones((100, 2))
    rows[42] = 3
    scores = select(rows, candidates=QUICK, seed=seed).scores.read()
    assert scores["row"][scores["is_anomaly"]].tolist() == [42]


def test_planted_rows_are_flagged_among_categories_and_missing_cells(select):
    scores = select(plant_table(), candidates=QUICK).scores.read()
    assert sorted(scores.nlargest(4, "score")["row"]) == PLANTED
    assert scores["is_anomaly"][PLANTED].all()


def test_clean_data_gets_few_flags(select):
    rows = np.random.default_rng(0).random((1500, 4))
    assert select(rows, candidates=QUICK).scores.read()["is_anomaly"].mean() < 0.02


def test_a_long_table_is_sampled_says_so_and_is_scored_whole(select):
    workspace = select(normal(20_000, 2), candidates=["knn-k5", "ecod"], contamination=0.01)
    ranking = workspace.ranking.read()
    notes = {entry.name: entry.notes for entry in ranking.ranking}
    assert notes == {"knn-k5": ["trained on a sample of 8,192 rows"], "ecod": []}
    assert ranking.rows.judged == 6000
    assert sum("sample" in warning for warning in ranking.warnings) == 2
    assert workspace.scores.read()["is_anomaly"].agg(["size", "sum"]).tolist() == [20_000, 200]


def test_a_series_trains_on_its_earliest_rows_and_keeps_the_files_order(select):
    frame = pd.DataFrame({"at": pd.date_range("2024-01-01", periods=100, freq="h")[::-1]})
    frame["level"] = normal(100, 1)
    workspace = select(frame, candidates=QUICK, train_rows=70)
    assert sorted(judged_lines(workspace)) == list(range(30))
    assert workspace.scores.read()["timestamp"].tolist() == frame["at"].tolist()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (normal(19, 3), {}, "19 .*rows.* 20"),
        (np.ones((50, 3)), {}, "constant"),
        (plant_table(), {"label_column": "nope"}, '"nope"'),
        (plant_table(), {"label_column": "flow"}, '"flow" has 300 different values'),
        (plant_table(), {"train_rows": 299}, "train_rows is 299 of 300"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(tmp_path, data, options, message):
    with pytest.raises(InputError, match=message):
        lay_out(tmp_path, data, **options)
    assert not list(tmp_path.iterdir())
