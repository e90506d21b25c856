import subprocess
import sys

from uoms.core.scratch import HeldFolder, clear_abandoned

KILLED = """
import os, signal
from uoms.core.scratch import ScratchFolder
(folder := ScratchFolder()).root.joinpath("data").touch()
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_only_a_folder_that_nobody_holds_is_cleared(tmp_path):
    held = HeldFolder(tmp_path / "held")
    (tmp_path / "left").mkdir()
    clear_abandoned(tmp_path.iterdir())
    assert sorted(each.name for each in tmp_path.iterdir()) == ["held", "held.lock"]
    held.remove()
    assert list(tmp_path.iterdir()) == []


def test_a_run_clears_the_data_that_a_killed_one_left(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    left = []
    for _ in range(2):
        subprocess.run([sys.executable, "-c", KILLED])
        left += tmp_path.glob("*/data")
    assert [each.exists() for each in left] == [False, True]
