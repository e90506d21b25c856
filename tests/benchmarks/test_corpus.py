import numpy as np
import pandas as pd
import pytest

from benchmarks.choosing.cases import Case
from benchmarks.choosing.learning import learn
from benchmarks.corpus import runs
from benchmarks.corpus.judging import Pool, judge
from benchmarks.corpus.report import report
from benchmarks.stacker import training
from benchmarks.stacker.examples import make_examples
from tests.support.tables import two_groups
from uoms.detectors.arrays import part_of
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.families.stacker import network


@pytest.fixture
def groups(tmp_path):
    frame, truth = two_groups(1000)
    frame.assign(label=truth.astype(int)).to_parquet(tmp_path / "groups.parquet")
    return Case("groups", "table", "groups", False, tmp_path / "groups.parquet")


def test_one_table_from_its_scores_to_the_report(groups, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        runs, "in_preset", lambda *_, **__: [CATALOGUE["ecod"], CATALOGUE["knn-k10"]]
    )
    found = {"pool": (runs.run_pool(groups, tmp_path / "pool.npz"), tmp_path / "pool.npz")}
    for variant in runs.VARIANTS:
        file = tmp_path / f"{variant}.npz"
        found[variant] = runs.run_stacker(groups, file, variant, network.WEIGHTS_FILE), file
    prior = learn({groups: Pool.read(found["pool"], found["whole"]).for_learning()}, "table")
    line = judge(groups, found, prior) | runs.run_rivals(groups) | {"sealed": False}
    assert (line["stacker leads"], line["auto"]) == (True, found["whole"][0]["precision"][0])
    assert line["known_good"] > line["auto"]
    report(pd.DataFrame([line]))
    assert f"| `auto` | {line['auto']:.3f} |" in capsys.readouterr().out


def test_training_gives_weights_that_the_product_runs_and_that_fit_the_examples(groups):
    examples = make_examples(groups, False)
    weights = training.train(examples, steps=60)
    shipped = part_of(network.shipped_weights(), network.prefix_for(False))
    assert {k: v.shape for k, v in weights.items()} == {k: v.shape for k, v in shipped.items()}
    first = examples[0]
    inputs = first.scores.astype(np.float64), first.cells.astype(np.float64)
    scores = network.forward(network.bind(weights, first.traits), *inputs)
    assert np.median(scores[first.normal :]) > np.quantile(scores[: first.normal], 0.9)
