"""The command and the library on files that are read in pieces."""

import io
import json
import os
import sqlite3
import subprocess
from contextlib import closing

import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from tests.support.invoices import IDS, OPTIONS, invoices
from tests.support.pieces import megabytes_for, pieces_of
from uoms.table_io.pieces.sizes import VARIABLE

ROWS = 1200


def run(*arguments, piece_bytes=3000, **more):
    environment = os.environ | {VARIABLE: megabytes_for(piece_bytes)}
    command = [UOMS, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, check=False, **more)


@pytest.fixture(scope="module")
def model(select):
    return select(invoices(), id_columns=IDS, **OPTIONS).model


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    rows = invoices(ROWS).astype({"amount": object})
    rows.loc[1100, "amount"] = "unknown"
    rows.to_csv(path := tmp_path_factory.mktemp("large") / "invoices.csv", index=False)
    return path


@pytest.fixture(scope="module")
def whole(model, file):
    with pytest.warns(UserWarning, match="in data row 1101"):
        return uoms.load(model).score(file, explain=True)


def test_the_library_gives_the_scores_in_pieces_or_joined(model, file, whole):
    with pieces_of(3000), pytest.warns(UserWarning, match="1 of 1200 filled cells"):
        pieces = list(uoms.load(model).iter_scores(file, explain=True))
    assert len(pieces) > 5
    pd.testing.assert_frame_equal(pd.concat(pieces), whole)
    with pieces_of(3000), pytest.warns(UserWarning, match="1 of 1200 filled cells"):
        assert uoms.load(model).score(file, top=2)["row"].tolist() == [150, 7]


def test_standard_input_is_scored_to_standard_output(model, file, whole):
    done = run("score", model, "-", "--fail-on", "anomaly", input=file.read_bytes())
    scores = pd.read_csv(io.BytesIO(done.stdout))
    assert scores["score"].tolist() == pytest.approx(whole["score"].tolist())
    assert scores["entry_id"].tolist() == whole["entry_id"].tolist()
    assert done.returncode == 3
    assert f"{whole['is_anomaly'].sum()} of 1,200 rows flagged" in done.stderr.decode()
    assert "in data row 1101" in done.stderr.decode()


@pytest.mark.parametrize("suffix", ["parquet", "json"])
def test_a_file_and_a_table_get_every_piece(model, file, whole, tmp_path, suffix):
    out, database = tmp_path / f"scores.{suffix}", tmp_path / "scores.db"
    table = "--out-table", "scores", "--out-url", f"sqlite:///{database}"
    assert (
        b"Wrote 1,200 rows" in run("score", model, file, "--explain", "--out", out, *table).stdout
    )
    scores = (
        pd.read_parquet(out) if suffix == "parquet" else pd.DataFrame(json.loads(out.read_text()))
    )
    assert scores["invoice"].tolist() == whole["invoice"].tolist()
    assert scores["reasons"].map(len).tolist() == whole["reasons"].map(len).tolist()
    with closing(sqlite3.connect(database)) as connection:
        assert connection.execute("SELECT count(DISTINCT entry_id) FROM scores").fetchone() == (
            ROWS,
        )


def test_a_late_fault_leaves_no_output(model, file):
    done = run("score", model, "-", input=file.read_bytes() + b"1,2\n")
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"Line 1202 has 2 cells" in done.stderr
