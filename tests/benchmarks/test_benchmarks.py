import numpy as np
import pandas as pd
import pytest

from benchmarks import process, quality, scale, scoring, series, stock, stock_pool, thesis
from benchmarks.harness import Harness
from benchmarks.speed import pyod_loop
from tests.support.tables import PLANTED, plant_table
from uoms.detectors.catalogue.presets import CATALOGUE


@pytest.fixture
def harness(tmp_path):
    (tmp_path / "tables").mkdir()
    table = plant_table()
    table["label"] = (table.index.isin(PLANTED) | (table["heat"] > 23)).astype(int)
    table.to_parquet(tmp_path / "tables" / "plant.parquet")
    return Harness(tmp_path, tmp_path / "cache", ["plant"])


def test_the_thesis_report_gives_the_products_own_evaluation(harness, capsys):
    result = harness.cached("plant", lambda: thesis.run(harness, "plant", 0))
    assert harness.cached("plant", dict) == result
    assert result["contamination"]["source"] == "given"
    thesis.report({("plant", 0): result})
    kemeny = result["evaluation"]["orders"]["kemeny"]
    line = f"| kemeny | {kemeny['kendall']:.3f} (0.544) | {kemeny['spearman']:.3f} (0.640) |"
    assert line in capsys.readouterr().out


def test_the_series_report_takes_each_orders_first_and_means_by_family(capsys):
    def run(first, second, ap):
        ranking = [
            {
                "name": name,
                "metrics": dict.fromkeys(series.ORDERS[:3], rank),
                "ranks": dict.fromkeys(series.ORDERS[3:], rank),
            }
            for rank, name in enumerate((first, second), 1)
        ]
        return {"ranking": ranking, "ap": ap, "blend_ap": 0.5, "seconds": 1}

    series.report(
        {
            "nab/a": run("iforest", "ar-wshort", {"iforest": 0.1, "ar-wshort": 0.5}),
            "nab/b": run("ar-wshort", "iforest", {"iforest": 0.8, "ar-wshort": 0.2}),
        }
    )
    lines = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()]
    nab = {cells[0]: cells[-1] for cells in lines}
    assert nab["The pick"] == "0.150 (0.294)"
    assert nab["A random candidate"] == "0.400 (0.238)"
    assert nab["The best in hindsight"] == "0.650 (0.406)"
    assert nab["First by `cohesion`"] == "0.650"
    assert nab["Picks that score single rows, %"] == "50"


def test_a_series_is_uploaded_without_its_labels_and_judged_after_its_training_rows(tmp_path):
    (tmp_path / "series").mkdir()
    (tmp_path / "manifest.csv").write_text("file,train_rows\nseries/a.parquet,2\n")
    pd.DataFrame({"x": range(4), "label": [1, 1, 0, 1]}).to_parquet(tmp_path / "series/a.parquet")
    frame, train_rows, truth = series.read_set(Harness(tmp_path, tmp_path, [], "series"), "a")
    assert (list(frame), train_rows, list(truth)) == (["x"], 2, [False, True])
    assert list(series.lowest_where_unscored(np.array([np.nan, 2, 3]))) == [2, 2, 3]


def test_the_baseline_scores_the_judged_rows_and_four_copies_and_says_when_it_was_stopped():
    rows = stock.same_rows(plant_table())
    judged, *copies = rows.judged_and_copies
    assert len({copy.tobytes() for copy in copies}) == len(copies) == 4
    assert all(0 < (copy != judged).any(axis=1).mean() < 0.5 for copy in copies)
    done = stock.run_one(CATALOGUE["knn-k10"], rows.training, rows.judged_and_copies)
    assert (done.scores.shape, done.failure) == ((5, len(judged)), None)
    slow = stock.run_one(CATALOGUE["lmdd-aad"], rows.training.repeat(100, 0), [judged], limit=0.5)
    assert (slow.scores, slow.failure) == (None, stock.STOPPED)


def test_the_pools_are_judged_on_the_third_of_the_rows_that_they_did_not_learn_from(harness):
    asked = []

    def fit(candidate, training):
        def score(rows):
            asked.append((training, rows))
            return np.abs(rows - training.mean(axis=0)).sum(axis=1)

        return score

    table = harness.read("plant").select_dtypes("number").dropna()
    table.to_parquet(harness.data / "tables" / "numbers.parquet")
    result = stock_pool.run(harness, "numbers", fit)
    training, judged = asked[0]
    assert (len(training), len(training) + len(judged)) == (2 * len(table) // 3, len(table))
    assert not set(map(tuple, training)) & set(map(tuple, judged))
    assert result["No better than chance (ROC AUC under 0.55)"] == 0


def test_the_speed_report_takes_medians_and_packs_the_loop_without_anogan(capsys):
    candidates = {"anogan": 100, "ecod": 30, "rod": 10}
    run = {"ours": [1, 2, 9], "ours_without": [1, 1, 5], "loop": 100, "cores": 2, "failures": {}}
    pyod_loop.print_runs({"t": run | {"candidates": candidates, "our_candidates": candidates}})
    assert "| t | 3 | 100.0 | 2.0 | 50.0 | 20.0 | 1.0 | 20.0 |" in capsys.readouterr().out


def test_the_scoring_report_tells_a_failure_from_what_was_not_tried(capsys):
    failed = scoring.seconds(lambda rows: rows[1], np.zeros((1, 1)))
    runs = {"a": {"many": [1, scoring.NOT_TRIED], "one": [1e-6, failed]}}
    scoring.report(runs | {"b": {"many": [1, 2], "one": [1e-6, 3e-6]}})
    printed = capsys.readouterr().out
    assert "| a | 1,000 | not tried |  | 1 | fails |  |" in printed
    assert "| Median |  |  | 2.0 |  |  | 3.0 |" in printed


def test_quality_compares_only_what_ran_on_both_sides_and_counts_each_table_once():
    ours, theirs = {"knn-k5": 0.5, "knn-k10": 1.0}, {"knn-k5": 0.25}
    runs = {("a", 0): (ours, theirs), ("a", 1): (ours, theirs), ("b", 0): (theirs, theirs)}
    assert quality.by_family(runs).loc["KNN"].tolist() == [0.375, 0.25, 0.125, 2]


def test_a_table_is_drawn_larger_without_duplicates():
    drawn = scale.drawn(pd.DataFrame(np.random.default_rng(0).random((20, 3))), 200, copies=2)
    assert (drawn.shape, drawn.duplicated().any()) == ((200, 6), False)


def test_the_process_benchmark_pools_the_rows_of_its_files():
    runs = {"skab/other-5": pd.DataFrame({"label": [0, 1]}), "b": pd.DataFrame({"label": [1] * 2})}
    assert process.f1(process.flag_all(runs), list(runs)) == pytest.approx(2 * 3 / (4 + 3))
    assert list(filter(process.is_near, [*runs, "skab/other-4"])) == ["skab/other-5"]
