import numpy as np
import pandas as pd
import pytest

from benchmarks import picks, thesis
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
