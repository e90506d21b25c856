import gc
import tempfile

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support.tables import PLANTED, QUICK, as_records, plant_table

TABLE = plant_table().set_axis(range(1000, 700, -1))


@pytest.fixture(scope="module")
def result():
    return uoms.select(TABLE, candidates=QUICK, contamination=0.02)


def test_the_public_names():
    assert [name for name in dir(uoms) if not name.startswith("_")] == sorted(uoms.__all__)
    assert all(getattr(uoms, name) for name in uoms.__all__)


def test_the_ranking_is_a_frame_with_the_recommended_model_first(result):
    assert result.ranking["rank"].tolist() == result.ranking["rank_auto"].tolist() == [*range(1, 7)]
    assert {"name", "family", "centrality", "injection", "cohesion"} <= set(result.ranking)
    assert result.ranking["name"][0] in repr(result.model)


def test_scores_line_up_with_the_callers_frame(result):
    assert result.scores["row"].tolist() == list(range(300))
    assert set(TABLE[result.scores["is_anomaly"]]["id"]) >= set(TABLE["id"].iloc[PLANTED])
    pd.testing.assert_frame_equal(result.model.score(TABLE), result.scores)


def test_a_saved_model_scores_as_the_selection_reported(result, tmp_path):
    result.model.save(tmp_path / "new" / "model.uoms")
    model = uoms.load(str(tmp_path / "new" / "model.uoms"))
    assert model.columns == ["flow", "pressure", "heat", "site", "running"]
    assert model.decision_function(TABLE).tolist() == result.scores["score"].tolist()
    assert model.predict(TABLE).tolist() == (result.scores["score"] > model.threshold).tolist()
    assert model.predict(as_records(TABLE)[PLANTED[0]]).tolist() == [1]


def test_a_tilde_is_a_home_only_where_a_shell_would_take_it_so(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    result.model.save("~/model.uoms")
    result.save("~$draft")
    plant_table().to_csv(tmp_path / "~$draft/rows.csv", index=False)
    assert (tmp_path / "home/model.uoms").is_file()
    scored = uoms.load("~$draft/model.uoms").score("~$draft/rows.csv")
    assert len(scored) == len(plant_table())


def test_any_candidate_can_be_exported(result):
    last = result.ranking["name"].iloc[-1]
    assert last in repr(result.export(last))
    assert result.export(last).predict(TABLE).sum() == 6


def test_an_unreadable_cell_warns(result):
    with pytest.warns(UserWarning, match='"heat"'):
        result.model.predict(as_records(TABLE)[0] | {"heat": "warm"})


def test_an_array_works_and_scratch_files_go_with_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rows = np.random.default_rng(0).normal(size=(100, 3))
    with pytest.raises(uoms.InputError):
        uoms.select(rows[:5])
    model = uoms.select(rows, candidates=["knn-k5"]).model
    gc.collect()
    assert not list(tmp_path.iterdir())
    assert model.predict([[0, 0, 0], [9, 9, 9]]).tolist() == [0, 1]


def test_bad_input_is_a_value_error_that_names_the_cause(result, tmp_path):
    with pytest.raises(ValueError, match='Column "flow" is missing'):
        result.model.score(TABLE.drop(columns="flow"))
    with pytest.raises(uoms.InputError, match='Did you mean "preset"'):
        uoms.select(TABLE, presets="fast")
    with pytest.raises(uoms.InputError, match=r"nothing\.uoms"):
        uoms.load(tmp_path / "nothing.uoms")


def test_cuda_is_refused_where_there_is_none(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    with pytest.raises(uoms.InputError, match="no CUDA device"):
        uoms.select(TABLE, device="cuda")


@pytest.mark.parametrize("option", ["training_labels", "label_column", "time_column"])
def test_values_in_place_of_a_columns_name_are_refused_in_plain_words(option):
    with pytest.raises(uoms.InputError, match="Give the name of a column"):
        uoms.select(np.ones((30, 2)), **{option: np.zeros(30)})
