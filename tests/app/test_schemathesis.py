"""Generated requests to every route, on PostgreSQL, which is the stricter about what it stores."""

import subprocess
import sys
from pathlib import Path

from benchmarks.rig.installation import Installation, finished
from tests.support.team import CSV, submit

CONFIGURATION = """
[parameters]
selection_id = "{id}"
model_id = "{model_id}"
"path.dataset_id" = "{dataset_id}"
"path.name" = "pumps"
"path.stream" = "a"
"path.version" = "1"
"query.revision" = "1"

[[operations]]
include-method = "DELETE"

[operations.parameters]
selection_id = "none"
model_id = "none"
dataset_id = "none"
"path.name" = "none"
"""


def test_no_request_gets_a_5xx(tmp_path, postgres):
    (tmp_path / "source").mkdir()
    settings = {"UOMS_DATABASE_URL": postgres.new_database(), "UOMS_SOURCES": "lab=source"}
    with Installation(tmp_path, **settings) as installation:
        client, service = installation.serve()
        stored = finished(client, submit(client, ["ecod", "knn-k10"]))
        body = {"name": "pumps", "model_id": stored["model_id"], "keep_scores": True}
        client.post("/v1/deployments", json=body).raise_for_status()
        client.post("/v1/deployments/pumps/streams/a/rows", content=CSV).raise_for_status()
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run"),
            str(client.base_url.join("/openapi.json")),
            *("--checks", "not_a_server_error", "--seed", "1", "--max-examples", "15"),
            *("--phases", "fuzzing", "--suppress-health-check", "all"),
            # It would look up made-up hosts. Its URLs are fuzzed with a stand-in resolver.
            *("--exclude-operation-id", "add_webhook"),
        ]
        # Real ids reach further. They go first, since a free run deletes what it finds listed.
        for configuration in (CONFIGURATION.format(**stored), ""):
            (tmp_path / "schemathesis.toml").write_text(configuration)
            ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            assert ran.returncode == 0, ran.stdout + ran.stderr
        requests = [line for line in service.lines() if "status" in line]
    assert len(requests) > 300
    assert max(line["status"] for line in requests) < 500
    reached = {line["path"].rpartition("/")[2] for line in requests if line["status"] == 200}
    assert reached >= {"ranking", "scores", "anomalies", "artifact", "review", "feedback"}
    assert reached >= {"report", "drift", "versions", "ready", "rows", "incidents"}
