import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from tests.support.running import judged_lines, score
from tests.support.tables import QUICK, plant_table, without_timings
from uoms.core.errors import InputError
from uoms.selection.export.builder import export_candidate
from uoms.selection.results.evaluation import order_quality
from uoms.selection.steps.labels import read_labels
from uoms.selection.workspace.ranking import TrueQuality

TABLE = plant_table()
TRUTH = ((TABLE["flow"] > 57) | (TABLE["heat"] > 23)).astype(int)


def choice(workspace):
    ranking = without_timings(workspace.ranking.read().model_dump())
    for part in (ranking, *ranking["ranking"]):
        del part["evaluation"]
    return ranking, workspace.scores.read().to_dict()


def test_labels_change_nothing_about_the_choice(select):
    unlabelled = choice(select(TABLE, preset="fast"))
    for labels in (TRUTH, TRUTH.sample(frac=1, random_state=0).to_numpy()):
        labelled = select(TABLE.assign(seen=labels), preset="fast", label_column="seen")
        assert labelled.ranking.read().evaluation is not None
        assert choice(labelled) == unlabelled


def test_each_candidate_is_measured_on_the_judged_rows_that_have_a_label(select):
    labels = TRUTH.mask(TABLE.index % 5 == 0)
    workspace = select(TABLE.assign(seen=labels), candidates=QUICK, label_column="seen")
    ranking = workspace.ranking.read()
    judged = labels.iloc[judged_lines(workspace)].dropna()
    for entry in ranking.ranking:
        scores = score(export_candidate(workspace, entry.name), workspace.table.read())["score"][
            judged.index
        ]
        assert entry.evaluation.ap == pytest.approx(average_precision_score(judged, scores))
        assert entry.evaluation.roc_auc == pytest.approx(roc_auc_score(judged, scores))
    evaluation = ranking.evaluation
    assert (evaluation.rows, evaluation.anomalies) == (len(judged), judged.sum())
    assert (
        evaluation.orders.keys()
        == ranking.ranking[0].metrics.keys() | ranking.ranking[0].ranks.keys()
    )
    assert evaluation.orders["auto"].pick == ranking.ranking[0].name
    assert evaluation.orders["kemeny"].pick == ranking.led_by("kemeny").ranking[0].name


def test_labels_of_one_class_give_a_warning_and_a_ranking(select):
    ranking = select(TABLE.assign(seen=0), candidates=QUICK, label_column="seen").ranking.read()
    assert ranking.evaluation is None
    assert any("no evaluation" in warning for warning in ranking.warnings)


def test_an_order_is_judged_against_true_f1():
    true = {
        n: TrueQuality(ap=0, roc_auc=0, f1=f1)
        for n, f1 in zip("abcd", (0.8, 0.6, 0.4, 0.2), strict=True)
    }
    quality = order_quality(np.array([3.0, 4, 2, 1]), np.array([1, 0, 2, 3]), true)
    assert (quality.kendall, quality.spearman, quality.pearson) == pytest.approx((2 / 3, 0.8, 0.8))
    assert (quality.same_half, quality.same_quartile) == (1, 0.5)
    assert (quality.pick, quality.beats_or_ties, quality.is_best) == ("b", 0.75, False)
    assert order_quality(np.zeros(4), np.arange(4), true).kendall is None


@pytest.mark.parametrize(
    ("cells", "labels", "value"),
    [
        ([1.0, 1.0, 0.0, None], [1, 1, 0, np.nan], "1"),
        ([1.0, 1.0, -1.0], [0, 0, 1], "-1"),
        (["n", "o", "n"], [0, 1, 0], "o"),
        (["Fraud", "Fraud", "fine"], [1, 1, 0], "Fraud"),
        (["bad", "bad", "normal"], [1, 1, 0], "bad"),
    ],
)
def test_the_value_that_means_anomaly_is_worked_out_and_reported(cells, labels, value):
    found, shown = read_labels(pd.Series(cells))
    np.testing.assert_array_equal(found, labels)
    assert shown == value


def test_more_than_two_labels_are_refused():
    with pytest.raises(InputError, match='"grade" has 3 different values'):
        read_labels(pd.Series([0.0, 1.0, 2.0], name="grade"))


def test_a_label_column_with_stray_spaces_in_its_name_is_found(select):
    table = TABLE.assign(**{"known  bad ": TRUTH})
    ranking = select(table, candidates=["ecod"], label_column="known  bad ").ranking.read()
    assert ranking.evaluation.anomalies > 0
    assert "Not used as features: id (an ID)." in ranking.warnings
