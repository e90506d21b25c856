"""Records a release: `python -m tests.releases.write` adds a folder to `stored/`.

It needs PostgreSQL's programs. The folder of an earlier release is never written again.
"""

import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import uoms
from benchmarks.rig.servers import Postgres
from tests.releases import files, interface, service
from tests.support import released_names
from tests.support.running import serving

STORED = Path(__file__).with_name("stored")
RECORD = "record.json"


def main():
    if (target := STORED / uoms.__version__).exists():
        sys.exit(f"{target.name} is already recorded. Raise the version in pyproject.toml first.")
    with tempfile.TemporaryDirectory() as name, Postgres() as postgres:
        (made := (scratch := Path(name)) / "made").mkdir()

        def pack(part, record):
            (scratch / part / RECORD).write_text(json.dumps(record))
            shutil.make_archive(made / part, "zip", scratch / part)

        with warnings.catch_warnings(action="ignore"):
            files.write(scratch / "files")
            pack("files", files.read(shutil.copytree(scratch / "files", scratch / "copy")))
        for part, url in (("sqlite", None), ("postgres", postgres.new_database())):
            pack(part, service.write(scratch / part, url))
        with serving(scratch) as (client, _):
            entries = interface.describe(client.get("/openapi.json").json())
        lines = (json.dumps({name: entry}) + "\n" for name, entry in entries.items())
        (made / "interface.jsonl").write_text("".join(lines))
        shutil.copytree(made, target)
    released_names.record()


if __name__ == "__main__":
    main()
