import numpy as np
import pandas as pd
import pytest

from benchmarks import picks, series, thesis
from benchmarks.harness import Harness
from tests.support.tables import PLANTED, plant_table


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


def test_a_large_table_is_sampled_in_stratified_halves_with_enough_anomalies():
    frame = pd.DataFrame({"label": (np.arange(50_000) < 40).astype(int)})
    first, second = picks.halves(frame, 0)
    assert (len(first), len(second), first["label"].sum(), second["label"].sum()) == (
        3000,
        3000,
        12,
        12,
    )
    assert first.index.intersection(second.index).empty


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


def test_weights_are_judged_on_a_family_that_had_no_say_in_choosing_them(capsys):
    metrics = {"a": (1, 0, 0), "b": (0, 1, 1)}
    ranking = [
        {"name": name, "metrics": dict(zip(series.Weights.model_fields, values, strict=True))}
        for name, values in metrics.items()
    ]
    runs = {"smd/x": {"ap": {"a": 0.9, "b": 0.1}}, "asd/x": {"ap": {"a": 0.2, "b": 0.8}}}
    series.report_auto(runs, {name: {"ranking": ranking} for name in runs})
    printed = capsys.readouterr().out
    assert "| `kemeny`, 1,1,1 | 0.100 | 0.800 |" in printed
    assert "| `kemeny`, 2,1,0 | 0.900 | 0.200 |" in printed
    assert "| The best of those on the other families | 0.100 | 0.200 |" in printed


def test_a_series_is_uploaded_without_its_labels_and_judged_after_its_training_rows(tmp_path):
    (tmp_path / "series").mkdir()
    (tmp_path / "manifest.csv").write_text("file,train_rows\nseries/a.parquet,2\n")
    pd.DataFrame({"x": range(4), "label": [1, 1, 0, 1]}).to_parquet(tmp_path / "series/a.parquet")
    frame, train_rows, truth = series.read_set(Harness(tmp_path, tmp_path, [], "series"), "a")
    assert (list(frame), train_rows, list(truth)) == (["x"], 2, [False, True])
    assert list(series.lowest_where_unscored(np.array([np.nan, 2, 3]))) == [2, 2, 3]
