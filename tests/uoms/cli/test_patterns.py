"""`uoms patterns`."""

import inspect
import json
import subprocess

import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from tests.support.heating import heating_log
from uoms._cli.commands import patterns as commands
from uoms.analyses.patterns.options import ApplyOptions, FindOptions, TableOptions

LOG, SUNDAYS = heating_log(28), [6, 13, 20, 27]


def test_every_option_is_a_flag():
    for command, shape in ((commands.find, FindOptions), (commands.apply, ApplyOptions)):
        names = inspect.signature(command).parameters.keys()
        assert shape.model_fields.keys() | TableOptions.model_fields.keys() <= names


def test_the_commands_find_edit_merge_and_apply(tmp_path):
    def run(words):
        command = [UOMS, "patterns", *words.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    LOG.to_csv(tmp_path / "room.csv", index=False)
    found = run("find room.csv --closed sun --out out")
    assert "4 of 28 frames of 1 day" in found.stdout, found.stderr
    frames = pd.read_csv(tmp_path / "out" / "frames.csv")
    assert frames.query("`class` == 'warning'")["frame"].tolist() == SUNDAYS
    sunday = frames["word"][6]
    run(f"edit out/patterns.json --remove 0 --add {sunday} --out sunday.json")
    assert f"1  {sunday}" in run("merge out/patterns.json sunday.json --out both.json").stdout
    applied = json.loads(run("apply both.json room.csv --json").stdout)
    assert [each["frame"] for each in applied["frames"] if each["pattern"] == 1] == SUNDAYS
    refused = run("show room.csv")
    assert refused.returncode == 2
    assert refused.stderr.startswith('Error: In "room.csv": This is not a pattern model')


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("find out/frames.csv --out out", 'would overwrite "out/frames.csv"'),
        ("find out/frames.csv --out strict.json/new", "is not a writable folder"),
        ("edit out --threshold 3 --out out/frames.csv", "is not a pattern model, and would be"),
        ("apply strict.json room.csv --out out", "holds another pattern model"),
    ],
)
def test_the_commands_overwrite_no_data_and_no_other_model(tmp_path, words, message):
    model = uoms.find_patterns(LOG).model
    model.save(tmp_path / "out/patterns.json")
    model.edit(threshold=3).save(tmp_path / "strict.json")
    for name in ("room.csv", "out/frames.csv"):
        LOG.to_csv(tmp_path / name, index=False)
    before = {each: each.read_bytes() for each in tmp_path.rglob("*.*")}
    command = [UOMS, "patterns", *words.split()]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.stderr
    assert {each: each.read_bytes() for each in tmp_path.rglob("*.*")} == before
