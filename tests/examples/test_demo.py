import re
import subprocess
import sys
from pathlib import Path

from tests.support.tables import PLANTED, as_csv, plant_table

DEMO = Path(__file__).parents[2] / "examples" / "demo.py"


def demo(folder, *words):
    return subprocess.run(
        [sys.executable, DEMO, *words], cwd=folder, capture_output=True, text=True
    )


def test_the_demo_ranks_seventy_candidates_and_scores_new_rows(tmp_path):
    ran = demo(tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert int(re.search(r"(\d+) candidates ranked", ran.stdout)[1]) >= 70
    assert len(re.findall(r"(True|False) +(benign|malignant)", ran.stdout)) == 8


def test_the_demo_takes_a_users_file(tmp_path):
    (tmp_path / "my plant.csv").write_bytes(as_csv(plant_table()))
    flagged = re.findall(r"(\d+) +\S+ +True", demo(tmp_path, "my plant.csv").stdout)
    assert set(map(int, flagged)) >= set(PLANTED)


def test_the_demo_says_what_is_wrong_with_a_file(tmp_path):
    (tmp_path / "empty.csv").touch()
    ran = demo(tmp_path, "empty.csv")
    assert (ran.returncode, "empty" in ran.stderr, "Traceback" in ran.stderr) == (2, True, False)
