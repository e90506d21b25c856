import numpy as np
import pandas as pd
import pytest

from benchmarks.ensembles import __main__ as benchmark
from benchmarks.ensembles.report import flag_everything, pool


def test_files_are_pooled_into_one_confusion_matrix():
    labels = [np.array([0, 0, 1, 1]) == 1, np.array([0, 1, 0, 0]) == 1]
    runs = [{"scores": [0, 3, 3, 2], "threshold": 2}, {"scores": [0, 30, 0, 0], "threshold": 20}]
    assert pool(labels, runs, 0) == pytest.approx((200 / 3, 220 / 3, 260 / 3, 2, 1, 1, 4))
    assert pool(labels, runs, 2)[3:] == (1, 0, 1, 2)


def test_flagging_everything_scores_51_8_where_34_9_percent_are_anomalous():
    labels = [np.arange(37_401) < 13_067]
    assert pool(labels, flag_everything(labels), 0)[:2] == pytest.approx((51.8, 50), abs=0.05)


def test_the_benchmark_prints_both_protocols_and_keeps_its_runs(tmp_path, monkeypatch, capsys):
    fault = np.isin(np.arange(700), range(580, 650))
    rows = np.random.default_rng(0).normal(size=(700, 3)) + 20 * fault[:, None]
    frame = pd.DataFrame(rows, columns=list("abc")).assign(timestamp=0, label=fault * 1)
    (tmp_path / "series/skab").mkdir(parents=True)
    frame.to_parquet(tmp_path / "series/skab/run.parquet")
    places = ["--data", str(tmp_path), "--cache", str(tmp_path)]
    monkeypatch.setattr("sys.argv", ["", *places, "--methods", "ae-deep"])
    benchmark.main()
    printed = capsys.readouterr().out
    assert "| `ae-deep` | 59.4 / 70.5 | 100.0 | 100.0 | 100.0 | 70 | 0 | 0 | 630 |" in printed
    assert "| Flag everything |  | 66.7 | 50.0 | 50.0 | 50 | 50 | 0 | 0 |" in printed
    assert (tmp_path / "ensembles/ae-deep/run.json").exists()
