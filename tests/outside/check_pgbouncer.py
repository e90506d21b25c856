"""Needs PgBouncer, and so runs only with `make test-outside`."""

from concurrent.futures import ThreadPoolExecutor

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import PgBouncer
from tests.support.streams import Deployed
from tests.support.tables import as_records, plant_table
from tests.support.team import submit


def test_the_service_works_behind_a_pool_in_transaction_mode(tmp_path, postgres):
    with (
        PgBouncer(postgres) as pool,
        Installation(tmp_path, UOMS_DATABASE_URL=pool.new_database()) as installation,
    ):
        client, service = installation.serve()
        selection = finished(client, submit(client, ["ecod", "knn-k10"]))
        content = client.get(f"/v1/models/{selection['model_id']}/artifact").content
        pumps = Deployed.of(client, content, keep_scores=True)
        body = {"rows": as_records(plant_table()[:1])}
        with ThreadPoolExecutor(8) as threads:
            routes = ["/score", "/streams/a/rows"] * 100
            list(threads.map(lambda route: pumps("POST", route, body), routes))
        assert len(pumps("GET", "/scores", params={"limit": 1000})["items"]) == 200
        assert [line for line in service.lines() if line["level"].lower() == "error"] == []
