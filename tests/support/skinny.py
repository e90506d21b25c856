"""The files for `scoring_job.py`, and the comparison of its results under two installs."""

import gzip
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

from tests.releases.test_releases import losses
from tests.releases.write import STORED

_JOB = Path(__file__).with_name("scoring_job.py")


def write_stored_models(folder, release="0.1.0"):
    """Unpack a release's files, and write its table in every other format."""
    shutil.unpack_archive(STORED / release / "files.zip", folder)
    (formats := folder / "formats").mkdir()
    table = pd.read_csv(folder / "table.csv")
    table.to_csv(formats / "cp1252.csv", index=False, encoding="cp1252", sep=";", decimal=",")
    table.to_csv(formats / "utf-16.tsv", index=False, encoding="utf-16", sep="\t")
    noted = table.assign(note="Давление в пределах нормы, замечаний нет")
    noted.to_csv(formats / "cp1251.csv", index=False, encoding="cp1251", errors="replace")
    (formats / "packed.csv.gz").write_bytes(gzip.compress((folder / "table.csv").read_bytes()))
    table.to_excel(formats / "book.xlsx", index=False)
    table.to_parquet(formats / "columns.parquet")
    table.to_feather(formats / "columns.arrow")
    table.to_json(formats / "records.json", orient="records")
    table.to_json(formats / "lines.jsonl", orient="records", lines=True)


def run_job(folder, python=(sys.executable,), env=None):
    # Without -P, our modules beside the job would be on its path.
    ran = subprocess.run([*python, "-P", _JOB], cwd=folder, env=env, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr[-3000:]
    return json.loads(ran.stdout)


def differences(folder, python, env=None):
    """Run the job with this install and with another, and list where their results differ."""
    full, skinny = run_job(folder), run_job(folder, python, env)
    assert full.keys() >= {path.name for path in (folder / "models").iterdir()}
    return [] if full == skinny else list(losses(full, skinny)) or ["the last digits"]
