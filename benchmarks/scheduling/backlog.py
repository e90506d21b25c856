"""Fills new databases with queued selections, in the schema of any version of uoms."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psycopg
from psycopg.types.json import Json

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import Postgres, Redis
from uoms.storage.values import new_id

Connection = psycopg.Connection[tuple[Any, ...]]

_COPY = """
    INSERT INTO {table} SELECT copy.* FROM {table} AS original, json_array_elements(%s) AS changes,
        json_populate_record(original, changes) AS copy
    WHERE %s IN (to_json(original)->>'id', to_json(original)->>'selection_id',
        to_json(original)->>'workload_id')
"""


@dataclass(frozen=True)
class Backlog:
    """Holds one selection that has run, whose files every copy shares, and one to copy."""

    installation: Installation
    postgres: Postgres
    finished_id: str
    queued_id: str

    @classmethod
    def prepare(cls, folder: Path, code: Path, postgres: Postgres, redis: Redis) -> "Backlog":
        """Have the version in `code` rank `classic`'s 75 candidates, which both versions have."""
        table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 6)), columns=list("abcdef"))
        settings = {"UOMS_DATABASE_URL": postgres.new_database(), "UOMS_BROKER_URL": redis.url}
        folder.mkdir()
        command = sys.executable, "-m", "uoms"
        with Installation(folder, command, PYTHONPATH=str(code), **settings) as installation:
            client, _ = installation.serve()
            (worker,) = installation.workers(1, "--concurrency", "2")

            def submit() -> str:
                content, classic = table.to_csv(index=False), {"method": "classic"}
                response = client.post("/v1/selections", content=content, params=classic)
                return str(response.raise_for_status().json()["id"])

            if (first := finished(client, submit()))["status"] != "succeeded":
                raise RuntimeError(first)
            worker.process.terminate()
            worker.process.wait()
            return cls(installation, postgres, first["id"], submit())

    @contextmanager
    def database(
        self, selections: int, *, behind: int = 0, owners: int = 1
    ) -> Iterator[tuple[str, Connection]]:
        """Queue copies in a new database. Those `behind` have had so much that they come last."""
        template = self.installation.settings["UOMS_DATABASE_URL"].rpartition("/")[2]
        url = self.postgres.url(name := f"copy_{new_id()}")
        copies = [
            dict.fromkeys(("id", "selection_id", "workload_id"), new_id())
            | {"owner": str(number % owners), "work_seconds": 1e6 * (number >= selections)}
            for number in range(selections + behind)
        ]
        files = self.installation.folder / "uoms-data" / "selections"
        for copy in copies:
            (files / str(copy["id"])).symlink_to(files / self.finished_id)
        with psycopg.connect(self.postgres.url("postgres"), autocommit=True) as server:
            server.execute(f"CREATE DATABASE {name} TEMPLATE {template}".encode())
            with psycopg.connect(url, autocommit=True) as connection:
                for table in ("selections", "workloads", "units"):
                    if connection.execute("SELECT to_regclass(%s)", [table]).fetchone() != (None,):
                        query = _COPY.format(table=table).encode()
                        connection.execute(query, [Json(copies), self.queued_id])
                originals = [self.finished_id, self.queued_id]
                connection.execute("DELETE FROM selections WHERE id = ANY(%s)", [originals])
                connection.execute("VACUUM ANALYZE")
                yield url, connection
            server.execute(f"DROP DATABASE {name} WITH (FORCE)".encode())
