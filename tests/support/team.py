"""An installation on PostgreSQL and Redis, with candidates that a test can hold in mid-unit."""

import json
import os
from pathlib import Path

import psutil
import psycopg

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import eventually
from tests.support.failing import failing_log
from tests.support.tables import QUICK, as_csv, plant_table, without_timings

CSV = as_csv(plant_table())
FAULTS = Path(__file__).with_name("faults")
WITH_FAULTS = {"PYTHONPATH": os.pathsep.join([str(FAULTS), str(FAULTS.parents[2])])}
SHORT_LEASE = {"UOMS_LEASE_SECONDS": "4"}


def faulty(fault, family="FaultyAlone", **params):
    return {"family": family, "params": {"fault": fault, **params}}


HELD = faulty("waits")
JOB = [*QUICK[:3], HELD, *QUICK[3:]]


def submit(client, candidates=JOB, content=CSV, **options):
    options = {"candidates": json.dumps(candidates), "contamination": 0.05} | options
    response = client.post("/v1/selections", content=content, params=options)
    assert response.status_code == 202, response.text
    return response.json()["id"]


def result(client, selection_id):
    """The ranking without its timings, and the model file."""
    selection = finished(client, selection_id)
    assert selection["status"] == "succeeded", selection
    url = f"/v1/selections/{selection_id}"
    return without_timings(client.get(f"{url}/ranking").json()), client.get(
        f"{url}/artifact"
    ).content


def series_to_judge(client, others=("pca-all",)):
    """A finished selection, and a function that evaluates it. One candidate scores at the gate."""
    log, events = failing_log()
    selection = finished(client, submit(client, [*others, faulty("waits_to_score")], as_csv(log)))
    asked = {"selection_id": selection["id"], "events": events["start"].astype(str).tolist()}
    return selection, lambda **more: client.post("/v1/evaluations/events", json=asked | more)


class Gate:
    """While it is shut, candidates whose fault is to wait stay in mid-unit."""

    def __init__(self, folder):
        self._mark = folder / "gate"
        self.settings = WITH_FAULTS | {"FAULT_MARK": str(self._mark)}

    def shut(self):
        self._mark.touch()

    def open(self):
        self._mark.unlink()

    def arrivals(self):
        """The ids of the child processes that have come to it, in order."""
        log = self._mark.with_suffix(".log")
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []

    def held(self, count=1):
        """Wait for the `count`th arrival, and return its process."""
        eventually(lambda: len(self.arrivals()) >= count)
        return psutil.Process(self.arrivals()[count - 1])


class Team(Installation):
    def __init__(self, folder, postgres, redis, **settings):
        self.gate, self._database = Gate(folder), postgres.new_database()
        places = {"UOMS_DATABASE_URL": self._database, "UOMS_BROKER_URL": redis.url}
        super().__init__(folder, **places, **self.gate.settings, **settings)

    def sql(self, query, *values):
        with psycopg.connect(self._database) as connection:
            return connection.execute(query, values).fetchall()

    def worker_of(self, child):
        return next(each for each in self.running if each.process.pid == child.ppid())

    def held_unit(self, selection_id, columns):
        query = f"SELECT {columns} FROM units WHERE workload_id = %s AND name LIKE '%%waits%%'"
        return self.sql(query, selection_id)[0]
