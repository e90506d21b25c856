import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks.choosing import fitting
from benchmarks.choosing.cases import Case, halves, list_cases
from benchmarks.choosing.judging import judge
from benchmarks.choosing.learning import learn
from benchmarks.choosing.report import Runs, report
from tests.support.tables import two_groups
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.selection.auto.prior import shipped_prior

NAMES = ["ecod", "knn-k10"]


def case(family, *, sealed=False, kind="table"):
    return Case(family, kind, family, sealed, None)


def result(*precision):
    return {"names": NAMES, "precision": precision, "consensus": [0, 0]}


@pytest.fixture
def groups(tmp_path):
    frame, truth = two_groups(1000)
    frame.assign(label=truth.astype(int)).to_parquet(tmp_path / "groups.parquet")
    return Case("groups", "table", "groups", False, tmp_path / "groups.parquet")


def test_a_large_table_is_sampled_in_stratified_halves_with_enough_anomalies():
    first, second = halves(pd.DataFrame({"label": (np.arange(50_000) < 40).astype(int)}), 0)
    assert [(len(half), half["label"].sum()) for half in (first, second)] == [(3000, 12)] * 2
    assert first.index.intersection(second.index).empty


def test_a_third_of_each_source_is_sealed_by_whole_families(tmp_path):
    lines = [f"{s}/s{i}.parquet,series,{s},{s}{i // 2},9000,0" for s in "ab" for i in range(12)]
    heading = "file,kind,source,family,rows,train_rows"
    (tmp_path / "manifest.csv").write_text("\n".join([heading, *lines]))
    sealed = np.reshape([each.sealed for each in list_cases(tmp_path)], (2, 6, 2))
    assert (sealed[..., 0] == sealed[..., 1]).all()
    assert sealed.sum(axis=(1, 2)).tolist() == [4, 4]


def test_a_prior_learns_nothing_from_a_sealed_or_held_out_family():
    runs = {
        case("a"): result(0.9, 0.1),
        case("b"): result(0.1, 0.9),
        case("c", sealed=True): result(0, 1),
    }
    pool = [CATALOGUE[name] for name in NAMES]
    assert learn(runs, "table", ["b"]) == learn({case("a"): runs[case("a")]}, "table")
    assert learn(runs, "table", ["b"]).record(pool, series=False).argmax() == 0
    assert learn(runs, "table", ["a"]).record(pool, series=False).argmax() == 1


def test_one_set_from_its_selection_to_the_report(groups, tmp_path, capsys):
    candidates = fitting.run_auto(groups, tmp_path / "kept")
    judged = judge(groups, tmp_path / "kept", {"table": shipped_prior("table")})
    assert judged["members"][0] == judged["first"]
    assert judged["after"]["20"]["precision"] > judged["precision"] + 0.2
    classic = {"picks": {"kemeny": "ecod"}, "stability": judged["stability"]}
    report({groups: Runs(candidates, judged, classic, {"forest": 0.25, "engine": 0.5})})
    lines = capsys.readouterr().out.splitlines()
    assert "| PyOD's ADEngine | 0.500 | 0.500 | 2.00 (2.00 to 2.00) | 1 of 1 |" in lines
    assert any(
        line.startswith(f"| The best in hindsight | {max(candidates['precision']):.3f}")
        for line in lines
    )


def test_the_command_runs_every_stage_in_its_own_processes(tmp_path):
    frame, truth = two_groups(1000)
    (tmp_path / "tables").mkdir()
    frame.assign(label=truth.astype(int)).to_parquet(tmp_path / "tables" / "groups.parquet")
    (tmp_path / "manifest.csv").write_text(
        "file,kind,family,rows,train_rows\ntables/groups.parquet,table,groups,1000,0"
    )
    folders = ["--data", tmp_path, "--cache", tmp_path]
    command = [sys.executable, "-m", "benchmarks.choosing", *folders, "--unseal"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    for row in (
        "`classic`, `kemeny`",
        "PyOD's ADEngine",
        "`auto`, 40 verdicts",
        "groups | 500 × 4",
    ):
        assert f"| {row} |" in printed
