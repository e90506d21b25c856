"""Output in a narrow encoding, as Windows gives a command whose output is redirected."""

import json
import os
import subprocess

import uoms
from benchmarks.rig.installation import UOMS
from tests.support.tables import plant_table


def test_characters_that_the_code_page_lacks_are_escaped_and_json_keeps_them(tmp_path):
    uoms.select(plant_table().rename(columns={"flow": "流𝄞"}), candidates="ecod").save(tmp_path)

    def printed(*arguments):
        narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
        ran = subprocess.run([UOMS, *arguments], input=b"q\n", capture_output=True, env=narrow)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    assert b"\\u03c3" in printed("patterns", "find", "--help")
    assert b"\\u6d41" in printed("review", tmp_path)
    assert "流𝄞" in str(json.loads(printed("review", tmp_path, "--json")))
