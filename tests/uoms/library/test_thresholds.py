"""Setting the sensitivity: `alarm_rate`, `known_good`, `top`, `direction`, `with_threshold`."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.releases.write import STORED
from tests.support.tables import PLANTED, plant_table

TABLE = plant_table()
FEW = ["stacker", "knn-k10", "ecod"]


def normal_rows(count, seed):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(count, 3)), columns=list("abc"))


def said(result):
    return " ".join(result.details["warnings"])


@pytest.fixture(scope="module")
def result():
    return uoms.select(TABLE, candidates=FEW)


@pytest.fixture(scope="module")
def calibrated():
    return uoms.select(normal_rows(6000, 0), candidates=FEW, known_good=True, alarm_rate=0.02)


def test_top_gives_the_worst_rows_first_whether_flagged_or_not(result):
    worst = result.scores["score"].nlargest(9).index.tolist()
    assert result.model.score(TABLE, top=9).index.tolist() == worst
    assert result.anomalies(top=9)["row"].tolist() == worst
    assert len(result.model.score(TABLE[:3], top=9)) == 3


@pytest.mark.parametrize("top", [0, -1, 2.5, True, "many"])
def test_top_is_a_count(result, top):
    with pytest.raises(uoms.InputError, match='"top" cannot be'):
        result.model.score(TABLE, top=top)


def test_a_moved_threshold_keeps_the_scores_and_the_old_model(result, tmp_path):
    result.model.with_threshold(contamination=0.1).save(tmp_path / "moved.uoms")
    moved = uoms.load(tmp_path / "moved.uoms")
    assert moved.decision_function(TABLE).tolist() == result.model.decision_function(TABLE).tolist()
    np.testing.assert_allclose(moved.decision_function(TABLE), result.scores["score"], atol=1e-10)
    assert moved.predict(TABLE).sum() == 30
    assert result.model.predict(TABLE).sum() == len(PLANTED)
    assert moved.with_threshold(threshold=1e9).predict(TABLE).sum() == 0
    assert moved.with_threshold(TABLE[:100], contamination=0.2).predict(TABLE[:100]).sum() == 20


@pytest.mark.parametrize(
    "given", [{}, {"alarm_rate": 0.1, "threshold": 1}, {"alarm_rate": 0}, {"threshold": np.nan}]
)
def test_one_sound_rule_moves_a_threshold(result, given):
    with pytest.raises(uoms.InputError):
        result.model.with_threshold(**given)


def test_new_normal_rows_alarm_at_the_rate_that_was_asked_for(calibrated):
    new = normal_rows(20_000, 1)
    assert calibrated.details["contamination"]["source"] == "alarm_rate"
    assert "too few" not in said(calibrated)
    assert calibrated.model.predict(new).mean() == pytest.approx(0.02, rel=0.35)
    looser = calibrated.model.with_threshold(alarm_rate=0.1)
    assert looser.predict(new).mean() == pytest.approx(0.1, rel=0.2)


def test_too_few_rows_for_a_rate_get_a_message(calibrated):
    with pytest.warns(UserWarning, match="it takes 29,999 .* there are 2,000"):
        strict = calibrated.model.with_threshold(alarm_rate=0.0001)
    assert strict.threshold > calibrated.model.threshold
    small = uoms.select(normal_rows(90, 0), candidates=FEW, known_good=True, refit=True)
    assert "too few rows to promise an alarm_rate of 0.01" in said(small)
    assert "not refitted" in said(small)


def test_anomalies_among_the_held_out_rows_do_not_raise_an_alarm_rates_threshold():
    rows = normal_rows(1500, 0)
    rows[:75] += 12
    flags = uoms.select(rows, candidates=FEW, alarm_rate=0.01).scores["is_anomaly"]
    assert flags[:75].all()
    assert flags[75:].mean() < 0.03


def test_an_alarm_rate_beside_a_contamination_is_refused():
    with pytest.raises(uoms.InputError, match="not both"):
        uoms.select(TABLE, alarm_rate=0.01, contamination=0.01)


def test_known_good_rows_are_not_trimmed():
    def score_beside_the_group(**options):
        model = uoms.select(rows, candidates=["knn-k10-t15"], **options).model
        return model.decision_function(rows[:60]).mean()

    rows = normal_rows(600, 0)
    rows[:60] += 10
    assert score_beside_the_group(known_good=True) < score_beside_the_group() / 4


@pytest.mark.parametrize(("side", "wanted"), [("high", [0, 2]), ("low", [1, 2])])
def test_a_direction_flags_one_side_of_its_column_only(side, wanted, tmp_path):
    rows = normal_rows(600, 0)
    rows.loc[0, "a"], rows.loc[1, "a"], rows.loc[2, "b"] = 30, -30, -30
    uoms.select(rows, candidates=FEW, direction=f"a={side}").model.save(tmp_path / "model.uoms")
    assert np.flatnonzero(uoms.load(tmp_path / "model.uoms").predict(rows)).tolist() == wanted


@pytest.mark.parametrize("direction", ["site=high", "nothing=low", "flow=up", "flow"])
def test_a_direction_names_a_side_of_a_column_of_numbers(direction):
    with pytest.raises(uoms.InputError, match="direction"):
        uoms.select(TABLE, direction=direction)


def test_all_flagged_rows_are_saved_with_their_reasons(tmp_path):
    uoms.select(TABLE, candidates=FEW, contamination=0.5).save(tmp_path)
    saved = pd.read_csv(tmp_path / "anomalies.csv")
    assert len(saved) == 150
    assert saved["drivers"][0].startswith("flow")


def test_a_released_model_takes_a_threshold_or_rows(tmp_path):
    with zipfile.ZipFile(STORED / "0.1.0" / "files.zip") as archive:
        (tmp_path / "old.uoms").write_bytes(archive.read("models/table-SO-GAAL.uoms"))
        rows = pd.read_csv(io.BytesIO(archive.read("table.csv")))
    old = uoms.load(tmp_path / "old.uoms")
    with pytest.raises(uoms.InputError, match="rows to calibrate on"):
        old.with_threshold(alarm_rate=0.01)
    assert old.with_threshold(threshold=7).threshold == 7
    moved = old.with_threshold(rows, contamination=0.25)
    assert moved.predict(rows).sum() == round(len(rows) / 4)
