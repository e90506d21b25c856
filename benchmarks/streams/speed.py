"""A request of one row beside a table model's, and many streams at once."""

import http.client
import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import repeat

import httpx
import pandas as pd

from benchmarks.harness import Result
from benchmarks.serving import TURNS, WARM_UP, medians, service
from benchmarks.streams.logs import EndlessLog

MILLION, AT_ONCE, FILLED = 1_000_000, 50_000, 1000
STREAMS, GATEWAYS = 1000, 4


def deploy(client: httpx.Client, name: str, content: bytes, *, keep_scores: bool) -> str:
    model_id = client.post("/v1/models", content=content).json()["id"]
    body = {"name": name, "model_id": model_id, "keep_scores": keep_scores}
    client.post("/v1/deployments", json=body).raise_for_status()
    return f"/v1/deployments/{name}"


def _poster(client: httpx.Client) -> Callable[[str, bytes], None]:
    """http.client hides less of the server's time than httpx does."""
    bare, headers = (
        http.client.HTTPConnection(client.base_url.netloc.decode()),
        dict(client.headers),
    )

    def post(route: str, body: bytes) -> None:
        bare.request("POST", route, body, headers)
        if (content := (response := bare.getresponse()).read()) and response.status != 200:
            raise RuntimeError(content)

    return post


def latency(
    table: pd.DataFrame, table_model: bytes, log: EndlessLog, model: bytes, database: str
) -> Result:
    """The young stream has its window full, and the old one its whole history."""
    with service(database, keyed=database == "PostgreSQL") as (client, _):
        scoring = f"{deploy(client, 'table', table_model, keep_scores=True)}/score"
        streams = f"{deploy(client, 'log', model, keep_scores=False)}/streams"
        client.post(f"{streams}/young/rows", content=log.request(0, FILLED)).raise_for_status()
        seconds = 0.0
        for start in range(0, MILLION, AT_ONCE):
            content = log.frame(start, AT_ONCE).to_parquet()
            response = client.post(f"{streams}/old/rows", content=content).raise_for_status()
            seconds += response.elapsed.total_seconds()
        post, count = _poster(client), WARM_UP + TURNS

        def sender(route: str, bodies: Iterator[bytes]) -> Callable[[], None]:
            return lambda: post(route, next(bodies))

        row = json.dumps({"rows": table.head(1).to_dict("records")}).encode()
        found = medians(
            {
                "table": sender(scoring, repeat(row)),
                "young": sender(f"{streams}/young/rows", iter(log.one_by_one(FILLED, count))),
                "old": sender(f"{streams}/old/rows", iter(log.one_by_one(MILLION, count))),
            }
        )
    return found | {"bulk": MILLION / seconds}


def throughput(log: EndlessLog, model: bytes) -> Result:
    """Give the rows a second, by the rows in a request. Gateways share the machine's cores."""
    with service("PostgreSQL", keyed=True) as (client, _):
        streams, found, start = f"{deploy(client, 'log', model, keep_scores=False)}/streams", {}, 0

        def gateway(body: bytes, first: int) -> None:
            post = _poster(client)
            for number in range(first, STREAMS, GATEWAYS):
                post(f"{streams}/machine-{number}/rows", body)

        for size in (400, 1, 1, 10, 100):
            started = time.perf_counter()
            with ThreadPoolExecutor(GATEWAYS) as threads:
                list(threads.map(partial(gateway, log.request(start, size)), range(GATEWAYS)))
            found[str(size)], start = size * STREAMS / (time.perf_counter() - started), start + size
    return found
