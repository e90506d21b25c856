"""The requests whose answers come from the database."""

import time

import httpx
import numpy as np
import pandas as pd
from sqlalchemy import select

from benchmarks.growth import rows
from benchmarks.rig.installation import finished
from uoms.storage.database import Database
from uoms.storage.deployments.tables import DeploymentRow, ServedRow
from uoms.storage.streams.tables import StreamRow
from uoms.storage.tables import KEYLESS, DatasetRow, ModelRow, SelectionRow
from uoms.storage.values import new_id
from uoms.storage.webhooks.tables import WebhookRow

SCORES_PER_ROW, SCORES_PER_REQUEST = 20, 20
_DEPLOYMENT = "/v1/deployments/pumps"


def stock(client: httpx.Client, database: Database, count: int) -> dict[str, str]:
    """Store `count` of everything and 20 times as many scores. Return each request's URL."""
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=list("abc"))
    started = client.post("/v1/selections?candidates=iforest", content=table.to_parquet())
    selection = finished(client, started.raise_for_status().json()["id"])
    urls = {}

    def pages(name: str, route: str, ids: list[str]) -> None:
        urls[name], urls[f"{name}, a deep page"] = route, f"{route}?cursor={ids[len(ids) // 10]}"

    for name in ("pumps", "promoted"):
        body = {"name": name, "model_id": selection["model_id"], "keep_scores": True}
        client.post("/v1/deployments", json=body).raise_for_status()
    with database.sessions.begin() as session:
        ids = dict(session.execute(select(DeploymentRow.name, DeploymentRow.id)).all())
        webhook = WebhookRow(id=new_id(), owner=KEYLESS, url="", events=[], secret="")
        session.add(webhook)
    for each in ids.values():
        scores = count * SCORES_PER_ROW
        rows.add_scores(database, each, scores, scores // SCORES_PER_REQUEST)
    newer = client.post(f"/v1/models/{selection['model_id']}/threshold", json={"threshold": 9})
    promotion = {"model_id": newer.raise_for_status().json()["id"]}
    client.post("/v1/deployments/promoted/promote", json=promotion).raise_for_status()
    urls["Drift"] = f"{_DEPLOYMENT}/drift"
    urls["Drift, just after a promotion"] = "/v1/deployments/promoted/drift"
    with database.sessions() as session:
        own = select(ServedRow.id).where(ServedRow.deployment_id == ids["pumps"])
        kept = session.scalars(own.order_by(ServedRow.id).limit(count * SCORES_PER_ROW))
        pages("Kept scores", f"{_DEPLOYMENT}/scores", list(map(str, kept)))

    for kind, field in (SelectionRow, "id"), (DatasetRow, "dataset_id"), (ModelRow, "model_id"):
        name = kind.__tablename__
        pages(name.capitalize(), f"/v1/{name}", rows.copy(database, kind, selection[field], count))

    quiet, busy = (
        client.post(f"{_DEPLOYMENT}/streams", json={"name": name}).raise_for_status().json()["id"]
        for name in ("quiet", "busy")
    )
    pages("Streams", f"{_DEPLOYMENT}/streams", rows.copy(database, StreamRow, busy, count, "name"))
    urls["Streams in alarm"] = f"{_DEPLOYMENT}/streams?status=alarm"
    route = f"{_DEPLOYMENT}/incidents"
    pages("Incidents", route, rows.add_incidents(database, ids["pumps"], quiet, busy, count))
    for query in "status=open", "kind=stuck", "stream=quiet", "stream=busy&status=open":
        urls[f"Incidents, {query}"] = f"{route}?{query}"
    route = f"/v1/webhooks/{webhook.id}/deliveries"
    pages("Deliveries", route, rows.add_deliveries(database, webhook.id, count))

    # The service rolls the scores up in the background.
    time.sleep(5 + count / 2000)
    rows.vacuum(database)
    return urls
