"""Rows are known by their IDs, and come with their reasons."""

import subprocess

import numpy as np
import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS, Installation
from tests.support.invoices import IDS, ODD, OPTIONS, invoices
from tests.support.tables import make_log
from uoms.core.scratch import ScratchFolder

TABLE = invoices()
WORST = TABLE.loc[ODD[0], IDS].to_dict()


@pytest.fixture(scope="module")
def choose(select):
    return lambda data, **options: uoms.Selection(
        select(data, **OPTIONS | options), data, ScratchFolder()
    )


@pytest.fixture(scope="module")
def saved(choose, tmp_path_factory):
    choose(TABLE, id_columns=IDS).save(folder := tmp_path_factory.mktemp("saved"))
    return folder


@pytest.fixture
def result(saved):
    return uoms.reopen(saved)


def test_the_scores_can_be_merged_on_their_ids(result, saved):
    for scores in (
        result.scores,
        result.model.score(TABLE),
        result.export("knn-k5").score(TABLE),
        pd.read_csv(saved / "scores.csv", dtype={"invoice": str}),
    ):
        assert list(scores) == ["row", "score", "is_anomaly", *IDS]
        pd.testing.assert_frame_equal(scores[IDS], TABLE[IDS])
    later = TABLE.head(2).assign(entry_id=["A-1", None], invoice=[7, 8])
    pd.testing.assert_frame_equal(result.model.score(later)[IDS], later[IDS])


def test_rows_without_their_ids_still_score(result):
    numbers = TABLE.drop(columns=IDS)
    assert np.allclose(result.model.decision_function(numbers.to_numpy()), result.scores["score"])
    with pytest.warns(UserWarning, match="lack these id_columns"):
        assert "invoice" not in result.model.score(numbers)


def test_anomalies_and_questions_have_ids_and_reasons(result, saved, tmp_path):
    found = result.anomalies()
    assert list(found) == ["row", "score", "drivers", *IDS, "reasons"]
    pd.testing.assert_frame_equal(found[IDS], TABLE.loc[ODD, IDS].reset_index(drop=True))
    explained = result.model.score(TABLE, top=3, explain=True)
    assert found["reasons"].tolist() == explained["reasons"].tolist()
    written = pd.read_csv(saved / "anomalies.csv", dtype=str).iloc[0]
    assert written["reasons"].startswith("amount is 4,120.25; ")
    assert written[IDS].tolist() == list(map(str, WORST.values()))
    for question in result.review(3):
        assert question["ids"] == TABLE.loc[question["row"], IDS].to_dict()
        assert question["reasons"][0]["column"] in ("amount", "hours")
    result.save(tmp_path)
    pd.testing.assert_frame_equal(result.anomalies(2), found.head(2))


def test_a_verdict_can_name_its_row_by_its_ids(result):
    question = result.review(1)[0]
    result.feedback(
        [
            {"ids": {"entry_id": TABLE["entry_id"][7]}, "is_anomaly": False},
            {"ids": {"entry_id": str(2**62 + 9), "invoice": "000024"}, "is_anomaly": True},
            question | {"is_anomaly": False},
        ]
    )
    assert result.verdicts == [
        {"row": 7, "is_anomaly": False},
        {"row": 8, "is_anomaly": True},
        {"row": question["row"], "is_anomaly": False},
    ]
    pd.testing.assert_frame_equal(result.scores[IDS], TABLE[IDS])


@pytest.mark.parametrize(
    ("ids", "said"),
    [
        ({"invoice": 21}, "No row has invoice 21"),
        ({"invoice": "000021", "entry_id": 2**62 + 1}, "No row has invoice 000021, entry_id"),
        ({"amount": 900}, 'Column "amount" is not an ID. The IDs are: entry_id, invoice'),
        ({}, 'a "row" or its "ids"'),
        ("000021", 'a "row" or its "ids"'),
        ({"invoice": ["000021"]}, 'a "row" or its "ids"'),
    ],
)
def test_an_unknown_id_is_refused(result, ids, said):
    with pytest.raises(uoms.InputError, match=said):
        result.feedback([{"ids": ids, "is_anomaly": True}])


def test_without_id_columns_the_lists_show_the_nearly_unique_ids_that_were_found(choose):
    table = TABLE.assign(customer_id=np.arange(200) % 50, txn_id=500_001 + np.arange(200))
    table.loc[9, "invoice"] = table["invoice"][4]
    result = choose(table)
    assert list(result.scores) == ["row", "score", "is_anomaly"]
    found = result.anomalies()
    assert list(found)[3:] == ["invoice", "txn_id", "reasons"]
    assert found["txn_id"].tolist() == [500_001 + row for row in ODD]
    with pytest.raises(uoms.InputError, match=r"2 rows have invoice 000012: 4, 9\."):
        result.feedback([{"ids": {"invoice": "000012"}, "is_anomaly": True}])
    result.feedback([{"ids": {"invoice": "000012", "txn_id": 500_010.0}, "is_anomaly": True}])
    assert result.verdicts == [{"row": 9, "is_anomaly": True}]


def test_when_nothing_is_flagged_the_warning_and_the_empty_list_have_the_ids(choose):
    table = TABLE[["invoice"]].assign(amount=np.arange(200) % 10, hours=np.arange(200) % 7)
    result = choose(table, candidates=["ecod"], contamination="auto")
    row = result.scores["score"].idxmax()
    assert f"oddest are rows {row} (invoice {3 * row:06}), " in " ".join(result.details["warnings"])
    assert list(result.anomalies()) == ["row", "score", "drivers", "invoice", "reasons"]
    assert result.anomalies().empty


def test_an_id_called_as_a_column_of_the_results_is_renamed(choose):
    table = TABLE.rename(columns={"entry_id": "score", "invoice": "drivers"})
    result = choose(table, id_columns=["score", "drivers"])
    assert result.scores["score_id"].tolist() == TABLE["entry_id"].tolist()
    assert list(result.anomalies())[3:5] == ["score_id", "drivers_id"]
    assert list(result.review(1)[0]["ids"]) == ["score", "drivers"]


def test_each_group_has_its_own_rows_ids():
    table = TABLE.assign(group=np.arange(200) % 2)
    found = uoms.select(table, group_by="group", id_columns=["invoice", "group"], **OPTIONS)
    scores = found.scores.sort_index()
    assert scores["invoice"].tolist() == table["invoice"].tolist()
    assert scores["group_id"].tolist() == table["group"].tolist()
    odd = found.children["1"]
    assert odd.anomalies()["invoice"][0] == "000021"
    odd.feedback([{"ids": {"invoice": "000021"}, "is_anomaly": True}])
    assert odd.verdicts == [{"row": 7, "is_anomaly": True}]
    with pytest.warns(UserWarning, match="not of"):
        explained = odd.model.score(table, top=1, explain=True)
    assert explained["reasons"][7][0]["value"] == 3000


def test_a_series_repeats_its_ids_unless_its_lines_are_steps_of_a_grid(choose):
    log = make_log().assign(ref=lambda f: "r" + f.index.astype(str)).sample(frac=1, random_state=0)
    options = {"id_columns": "ref", "kind": "series", "candidates": ["pca-all"]}
    result = choose(log, **options)
    assert result.scores["ref"].tolist() == log["ref"].tolist()
    span = result.anomalies().iloc[0]
    assert span["ref"] == log["ref"].iloc[span["row"]]
    assert span["reasons"][0]["column"] in ("flow", "pressure")

    gridded = choose(log, step="2h", **options)
    assert "on a time grid a line is a step" in " ".join(gridded.details["warnings"])
    assert "ref" not in {*gridded.scores, *gridded.anomalies(), *gridded.model.score(log)}


def test_the_members_scores_can_be_explained(choose):
    vote = {"family": "Voting", "params": {"members": ["knn-k10", "pca-all"]}}
    model = choose(TABLE, id_columns=IDS, candidates=[vote]).model
    plain, found = (model.ensemble_scores(TABLE, top=2, explain=each) for each in (False, True))
    pd.testing.assert_frame_equal(found[list(plain)], plain)
    assert found["reasons"].tolist() == model.score(TABLE, top=2, explain=True)["reasons"].tolist()


def test_the_command_gives_reasons_and_takes_verdicts_by_id(tmp_path):
    table = TABLE.assign(invoice="A\x1b[2J,=" + TABLE["invoice"])
    table.to_csv(tmp_path / "in.csv", index=False)
    run = Installation(tmp_path).run
    flags = ["--id-columns", "entry_id", "--id-columns", "invoice", "--contamination", "0.015"]
    said = run("select", "in.csv", "--candidates", "knn-k10", *flags).stdout
    assert "  1. amount is 4,120.25; " in said
    assert f"row 150 (entry_id {WORST['entry_id']}, invoice A\\x1b[2J,=000450)" in said

    by_ids = f"invoice={table['invoice'][7]},entry_id={2**62 + 8}=Normal"
    assert run("review", "--verdict", by_ids).returncode == 0
    result = uoms.reopen(tmp_path / "uoms-output")
    assert result.verdicts == [{"row": 7, "is_anomaly": False}]
    asked = subprocess.run([UOMS, "review"], cwd=tmp_path, input=b"q\n", capture_output=True)
    title, sentence = asked.stdout.decode().splitlines()[1:3]
    question = result.review()[0]
    assert f"entry_id {question['ids']['entry_id']}, invoice A\\x1b" in title
    assert sentence.strip() == question["reasons"][0]["sentence"]
    assert "No row has invoice 9" in run("review", "--verdict", "invoice=9=normal").stderr
    for option in ("ignore", "id-columns"):
        refused = run("select", "in.csv", "--out", "other", f"--{option}", "entry_id,invoice")
        assert 'the column "entry_id,invoice", which does not exist' in refused.stderr
