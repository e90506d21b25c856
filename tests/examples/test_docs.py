"""Every shell, Python and SQL example of the README and the docs, run on made-up files."""

import os
import re
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import uoms
from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.plant import make_plant
from tests.support.business import orders, plant
from tests.support.heating import heating_log
from tests.support.tables import FAULT, QUICK, as_csv, make_log, plant_table

ROOT = Path(__file__).parents[2]
TESTED_ELSEWHERE = {
    "tutorial.md": "test_tutorial.py runs it, and checks its output",
    "team.md": "tests/deployment and tests/workers start what it describes",
    "webhooks.md": "its example names another host",
    "extending.md": "tests/uoms/test_extending.py installs its plug-in",
}
NOT_RUN = re.compile(r"^(make |pip |uoms serve|(\.venv/bin/)?python -m benchmarks).*\n", re.M)

TABLE, LOG = plant_table()[["flow", "heat"]], make_log()
BATCHES = TABLE.assign(batch=TABLE.index // 50)
KNOWN = LOG.assign(known=LOG.index.isin(LOG.index[FAULT]) * 1)
HISTORIAN = make_plant(machines=1, weeks=3).export
EXPENSES = TABLE.assign(invoice=[f"{2025 + row // 200}-A{row}" for row in TABLE.index])
FILES = {
    "mine.csv": TABLE,
    "new.csv": BATCHES[:20],
    "march.csv": TABLE,
    "readings.csv": BATCHES,
    "pump.csv": LOG,
    "historian.csv": HISTORIAN,
    "next-week.csv": HISTORIAN,
    "failures.csv": LOG[["time"]][FAULT.stop :: 200],
    "room.csv": heating_log(28),
    "next-year.csv": heating_log(14, seed=1),
}
OWN_FILES = {
    "business-tables.md": {
        "orders.csv": plant(orders(600), range(40, 600, 50))[0],
        "new.csv": orders(50, 1),
    },
    "clean-period.md": {"clean.csv": LOG[:600], "march.csv": LOG[600:]},
    "ensembles.md": {"pump.csv": KNOWN[200:800]},
    "monitoring.md": {
        "stops.csv": HISTORIAN.iloc[[len(HISTORIAN) // 2], :1],
        "live.csv": HISTORIAN[-50:],
    },
    "sql.md": {"expenses.csv": EXPENSES, "new.csv": EXPENSES[:20]},
}
PRELUDES = {
    ("series.md", "python"): (
        "import pandas; log, start, stop = pandas.read_csv('pump.csv'), 500, 600\n"
        "model = uoms.load('result/model.uoms')"
    ),
    ("events.md", "sh"): (
        "ID=$(curl -s -F file=@pump.csv -F candidates=pca-all,ar-wshort $URL | jq -r .id)\n"
        "while curl -s $URL/$ID | jq -r .status | grep -E 'queued|running'; do sleep 1; done"
    ),
    ("sql.md", "sh"): (
        "python -c \"import pandas, sqlite3; pandas.read_csv('expenses.csv')"
        ".to_sql('expenses', sqlite3.connect('shop.db'), index=False)\""
    ),
    ("monitoring.md", "sh"): f"cp {ROOT}/examples/gateway.py .",
    ("patterns.md", "sh"): "uoms patterns find next-year.csv --out office --keep-distant",
}


def examples(page, language):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)
    return NOT_RUN.sub("", "".join(blocks))


PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    if page.name not in TESTED_ELSEWHERE and (examples(page, "sh") or examples(page, "python"))
]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With a finished selection, and the deployment that the examples score with."""
    with Installation(tmp_path_factory.mktemp("docs")) as installation:
        client, _ = installation.serve()
        started = client.post("/v1/selections", content=as_csv(TABLE), params={"candidates": QUICK})
        yield installation, client, finished(client, started.json()["id"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(service, page, tmp_path):
    _, client, selection = service
    client.delete("/v1/deployments/pumps")
    for name, frame in (FILES | OWN_FILES.get(page.name, {})).items():
        (tmp_path / name).write_bytes(as_csv(frame))
    address = client.base_url.netloc.decode()
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "URL": f"{address}/v1/selections",
        "ID": selection["id"],
        "MODEL": selection["model_id"],
    }
    # So that a refused request fails the example, unless it is a poll.
    strict = 'set -eo pipefail; curl() { command curl -fsS "$@"; }'
    for language, command, first in (
        ("sh", "bash", strict),
        ("python", sys.executable, "import uoms"),
    ):
        if code := examples(page, language).replace("localhost:8000", address):
            code = code.replace("while curl", "while command curl")
            script = "\n".join([first, PRELUDES.get((page.name, language), ""), code])
            ran = subprocess.run(
                [command, "-c", script],
                cwd=tmp_path,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
            )
            assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr[-2000:]


def test_the_sql_example_reads_the_results(service):
    with sqlite3.connect(next(service[0].folder.glob("uoms-data/*.db"))) as database:
        found = database.execute(examples(ROOT / "docs/how-to/database.md", "sql")).fetchall()
    assert "KNN" in [family for family, *_ in found]


def test_every_link_between_the_pages_leads_to_a_heading():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {"", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)}

    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    listed = (ROOT / "README.md").read_text().partition("## Documentation")[2]
    pages = [page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert [page for page in pages if f"]({page})" not in listed] == []


def test_the_docs_name_all_that_is_public():
    text = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    assert [name for name in uoms.__all__ if f"uoms.{name}" not in text] == []
