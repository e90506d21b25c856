"""A service with a key of each role, all of one owner, and something for them to look at."""

import json
from contextlib import contextmanager

import httpx

from benchmarks.rig.installation import Installation, finished
from tests.support.browser import HOSTILE
from tests.support.team import CSV, submit
from uoms.storage import keys
from uoms.storage.connecting import open_database
from uoms.storage.settings import Settings

ROLES = ("score", "read", "review", "write")
NAMES = {"score": "gateway", "read": "wall screen", "review": HOSTILE, "write": "admin"}


class WithRoles(Installation):
    """`clients`, `secrets` and `authors` have an entry for each role."""

    def __init__(self, folder, url):
        (folder / "lab").mkdir()
        (folder / "lab/latest.csv").write_bytes(CSV)
        wages = {"url": f"sqlite:///{folder}/wages.db", "sql": "SELECT 1"}
        sources = {"UOMS_SOURCES": "lab=lab", "UOMS_QUERIES": json.dumps({"wages": wages})}
        super().__init__(folder, UOMS_DATABASE_URL=url, **sources)

    def __enter__(self):
        self.keyless, _ = self.serve()
        self.url = str(self.keyless.base_url).rstrip("/")
        self.clients, self.secrets, self.authors = {}, {}, {}
        for role in reversed(ROLES):
            made = self.new_key(NAMES[role], role)
            self.clients[role], self.secrets[role], self.authors[role] = made
        return self

    @contextmanager
    def session(self):
        settings = Settings(data_dir=self.folder, database_url=self.settings["UOMS_DATABASE_URL"])
        with open_database(settings) as database, database.sessions.begin() as session:
            yield session

    def new_key(self, name, role):
        with self.session() as session:
            row, secret = keys.create(session, name, "local", role)
        headers = {"Authorization": f"Bearer {secret}"}
        client = httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False)
        return self._clients.enter_context(client), secret, {"id": row.id, "name": name}

    def deploy(self, name):
        """Make a selection, and a deployment whose stream "a" has an incident. Give their ids."""
        writer = self.clients["write"]
        selection = finished(writer, submit(writer, ["ecod", "knn-k10"]))
        body = {"name": name, "model_id": selection["model_id"]}
        route = writer.post("/v1/deployments", json=body).headers["Location"]
        writer.post(f"{route}/streams/a/rows", content=CSV).raise_for_status()
        return {each: selection[each] for each in ("dataset_id", "model_id")} | {
            "selection_id": selection["id"],
            "name": name,
            "stream": "a",
            "version": "1",
            "incident_id": writer.get(f"{route}/incidents").json()["items"][0]["id"],
        }
