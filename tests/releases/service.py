"""A service that holds one of everything, and what can be read from it."""

import hashlib
import json
import re
import subprocess
from contextlib import contextmanager

import pandas as pd
from sqlalchemy import create_engine, text

from benchmarks.rig.installation import Installation, finished, until
from benchmarks.rig.receiver import receiving
from benchmarks.rig.servers import eventually, find_program
from tests.support.running import ENDLESS
from tests.support.tables import as_csv, as_records, make_log, plant_table
from uoms.storage.settings import Settings

DUMP = "database.sql"
_TABLE, _CANDIDATES = plant_table(60), ["knn-k10", "pca-all", "hbos-b10"]
ROWS = {"rows": as_records(plant_table(12, seed=1).head(3))}
_TABLES = (
    "datasets selections models revisions rankings candidates metrics ranks deployments "
    "deployment_versions served_scores"
)
"""Those that docs/how-to/database.md offers."""
_PASSING = {"next_refit_at", "last_scheduled_refit", "refit_at", "last_refit"}
"""These change with the date."""


def write(folder, url):
    """Fills a service and kills it in the middle of a selection. Returns what `read` needs."""
    (source := folder / "source").mkdir(parents=True)
    (source / "latest.csv").write_bytes(as_csv(plant_table(60, seed=2)))
    with _installed(folder, url) as installation, receiving(lambda _: (204, {}, b"")) as hook:
        key = installation.run("keys", "create", "fixture").stdout.split()[0]
        client, service = _serve(installation, key, UOMS_WEBHOOK_NETWORKS="127.0.0.1/32")
        # Only for this event, so that an opened copy sends nothing.
        _post(client, "webhooks", json={"url": hook[0], "events": ["selection.cancelled"]})
        cancelled = _start(client, _TABLE, [ENDLESS])
        _post(client, f"selections/{cancelled}/cancel")
        eventually(lambda: hook[1])
        stored = _fill(client) | {"key": key, "routes": list(_routes(client))}
        stored["answers"] = read(client, stored["routes"])
        stored["tables"] = tables(folder, url)
        slow = {"family": "AutoEncoder", "params": {"steps": 5000, "hidden": [4], "latent_dim": 1}}
        stored["unfinished"] = _start(client, _TABLE, [*_CANDIDATES, slow])
        state = until(client, stored["unfinished"], lambda s: s["progress"]["done"] > 0)
        service.kill()
        assert state["status"] == "running", state
    if url:
        command = [find_program("pg_dump"), "--no-owner", "--no-privileges", url]
        # An older psql knows no \restrict.
        dump = re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", subprocess.check_output(command))
        (folder / DUMP).write_bytes(dump)
    for path in [*folder.glob("*.log"), *folder.rglob("*.reserve")]:
        path.unlink()
    return stored


def _fill(client):
    dataset = _post(client, "datasets", files={"file": ("Zürich.csv", as_csv(_TABLE))})["id"]
    asked = {"dataset_id": dataset, "candidates": _CANDIDATES}
    started = _post(client, "selections", json=asked, headers={"Idempotency-Key": "first"})
    first = _succeeded(client, started["id"])
    verdicts = [{"row": 7, "is_anomaly": True}, {"row": 4, "is_anomaly": False}]
    second = _post(client, f"selections/{first['id']}/feedback", json={"verdicts": verdicts})

    schedule = {"cron": "0 3 29 2 *", "source": "plant", "path": "latest.csv"}
    deployment = {"name": "pumps", "keep_scores": True, "schedule": schedule}
    _post(client, "deployments", json=deployment | {"model_id": first["model_id"]})
    _post(client, "deployments/pumps/promote", json={"model_id": second["model_id"]})
    _post(client, "deployments/pumps/score", json=ROWS)
    refit = _post(client, "deployments/pumps/refit", json={"source": "plant", "path": "latest.csv"})
    _succeeded(client, refit["id"])

    logs = pd.concat([make_log(100).assign(machine=name) for name in "AB"])
    parent = _succeeded(client, _start(client, logs, ["pca-all", "ar-wshort"], group_by="machine"))
    events = logs["time"].iloc[[60, 90]].astype(str).tolist()
    asked = {"selection_id": parent["children"][0]["id"], "events": events}
    evaluation = {"asked": asked, "aucs": aucs(client, asked)}
    return {"reviewed": first["id"], "evaluation": evaluation}


def aucs(client, asked):
    found = _post(client, "evaluations/events", json=asked)
    return {each["name"]: each["auc"] for each in found["detectors"]}


def _routes(client):
    for kind in ("datasets", "selections", "models", "deployments", "webhooks"):
        for each in client.get(f"/v1/{kind}").json()["items"]:
            route = f"/v1/{kind}/{each['name' if kind == 'deployments' else 'id']}"
            yield route
            if kind == "models":
                yield f"{route}/artifact"
            elif kind == "deployments":
                yield from (f"{route}/versions", f"{route}/scores")
            elif kind == "selections":
                for selection in client.get(route).json()["children"] or [each]:
                    yield from _results(selection)


def _results(selection):
    route = f"/v1/selections/{selection['id']}"
    for revision in range(1, selection["revision"] + 1):
        for result in ("ranking", "scores", "anomalies", "feedback", "artifact"):
            as_json = "&format=json" if result == "scores" else ""
            yield f"{route}/{result}?revision={revision}{as_json}"


def read(client, routes):
    found = {}
    for route in routes:
        answer = client.get(route).raise_for_status()
        is_file = "/artifact" in route
        found[route] = hashlib.sha256(answer.content).hexdigest() if is_file else answer.json()
    return _lasting(found)


def tables(folder, url):
    """The rows that a BI tool would see, in no order."""
    engine = create_engine(Settings(data_dir=folder / "uoms-data", database_url=url).database)
    with engine.connect() as connection:
        found = {
            name: [
                dict(row) for row in connection.execute(text(f"SELECT * FROM {name}")).mappings()
            ]
            for name in _TABLES.split()
        }
    engine.dispose()
    return _lasting(found)


def _lasting(found):
    return json.loads(
        json.dumps(found, default=str),
        object_hook=lambda each: {k: v for k, v in each.items() if k not in _PASSING},
    )


@contextmanager
def reopened(folder, url, key):
    if url:
        flags = ["--no-psqlrc", "--set", "ON_ERROR_STOP=1", "--file", folder / DUMP, url]
        subprocess.run([find_program("psql"), *flags], check=True, capture_output=True)
    with _installed(folder, url) as installation:
        yield _serve(installation, key, UOMS_LEASE_SECONDS="4")[0]


def _installed(folder, url):
    database = {"UOMS_DATABASE_URL": url} if url else {}
    return Installation(folder, UOMS_SOURCES=f"plant={folder / 'source'}", **database)


def _serve(installation, key, **settings):
    client, service = installation.serve(**settings)
    client.headers["Authorization"] = f"Bearer {key}"
    return client, service


def _post(client, route, **request):
    answer = client.post(f"/v1/{route}", **request)
    assert answer.is_success, answer.text
    return answer.json()


def _start(client, frame, candidates, **options):
    options["candidates"] = json.dumps(candidates)
    return _post(client, "selections", content=as_csv(frame), params=options)["id"]


def _succeeded(client, selection_id):
    selection = finished(client, selection_id)
    assert selection["status"] == "succeeded", selection
    return selection
