"""Feeds streams through two API processes, while those and PostgreSQL are killed at random."""

import json
import random
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psycopg

import uoms
from benchmarks.harness import Result
from benchmarks.rig.installation import Installation
from benchmarks.rig.servers import Postgres, free_port
from benchmarks.streams.speed import deploy

_EVENTS = ["incident.opened", "incident.closed"]
_ALARMS = {"silent_after": "never"}


class _Gateways:
    """Each sends its rows in order, to either process, until it gets an answer."""

    def __init__(self, ports: list[int], route: str, log: pd.DataFrame) -> None:
        self._ports, self._route, self._rows = ports, route, log.to_dict("records")
        self.answered, self.failures = 0, 0
        self.given_up = threading.Event()

    def feed(self, stream: str, seed: int) -> dict[str, float | None]:
        rng, start, scores = random.Random(seed), 0, dict[str, float | None]()
        with httpx.Client(trust_env=False, timeout=60) as client:
            while start < len(self._rows) and not self.given_up.is_set():
                rows = self._rows[start : start + rng.choice([1, 1, 3, 20])]
                url = f"http://127.0.0.1:{rng.choice(self._ports)}{self._route}/{stream}/rows"
                try:
                    response = client.post(url, json={"rows": rows})
                except httpx.TransportError:
                    response = httpx.Response(503)
                if response.status_code == 503:
                    self.failures += 1
                    time.sleep(0.05)
                    continue
                answer = response.raise_for_status().json()
                scores |= dict(zip(answer["timestamps"], answer["scores"], strict=True))
                start, self.answered = start + len(rows), self.answered + len(rows)
        return scores


def feed_through_kills(
    folder: Path, model: bytes, log: pd.DataFrame, hook: str, streams: int, kills: int
) -> Result:
    """Count what went wrong. Two gateways feed each stream the same log, cut up differently.

    Every third kill is PostgreSQL's. `hook` is an address on this machine for the alerts.
    """
    rng, ports = random.Random(0), [free_port(), free_port()]
    with Postgres() as postgres:
        settings = {"UOMS_WEBHOOK_NETWORKS": "127.0.0.0/8", "UOMS_WORKERS": "1"}
        with Installation(
            folder, UOMS_DATABASE_URL=(url := postgres.new_database()), **settings
        ) as site:
            apis = [site.serve("--port", str(port)) for port in ports]
            route = deploy(client := apis[0][0], "log", model, keep_scores=True)
            client.patch(route, json={"alarms": _ALARMS}).raise_for_status()
            client.post("/v1/webhooks", json={"url": hook, "events": _EVENTS}).raise_for_status()
            gateways, names = (
                _Gateways(ports, f"{route}/streams", log),
                [f"s{n}" for n in range(streams)] * 2,
            )
            with ThreadPoolExecutor(len(names)) as threads:
                running = [threads.submit(gateways.feed, name, n) for n, name in enumerate(names)]
                made, share = Counter[str](), len(names) * len(log) / (2 * kills)
                try:
                    for number in range(kills):
                        due = gateways.answered + rng.uniform(0.2, 0.6) * share
                        while gateways.answered < due and not all(each.done() for each in running):
                            time.sleep(0.005)
                        if all(each.done() for each in running):
                            break
                        made["database" if number % 3 == 2 else "api"] += 1
                        if number % 3 == 2:
                            postgres.stop()
                            postgres.start()
                            continue
                        # Both at once, or the other would finish the work during the restart.
                        for _, process in apis:
                            process.kill()
                        started = [site.start("serve", "--port", str(port)) for port in ports]
                        apis = [(client, each) for each in started if each.says("Serving on")]
                    answers = [each.result() for each in running]
                finally:
                    gateways.given_up.set()
            counts = {"kills": dict(made), "retries": gateways.failures}
            return counts | _count_errors(url, uoms.load(model), log, answers, streams)


def _count_errors(
    url: str,
    model: uoms.Model,
    log: pd.DataFrame,
    answers: list[dict[str, float | None]],
    streams: int,
) -> Result:
    with warnings.catch_warnings(action="ignore"):
        expected = model.decision_function(log)
        found = model.replay(log, **_ALARMS).details["incidents"]
    wrong = sum(
        int(
            np.sum(
                ~np.isclose(
                    np.array([own.get(t, np.inf) for t in log["time"]], float),
                    expected,
                    equal_nan=True,
                )
            )
        )
        for own in answers
    )
    with psycopg.connect(url) as database:
        stored = database.execute("SELECT count(*) FROM served_scores GROUP BY stream, timestamp")
        times_stored = [count for (count,) in stored]
        starts = database.execute(
            "SELECT stream, kind, start_time AT TIME ZONE 'UTC' FROM incidents"
        )
        incidents = Counter((stream, kind, start.isoformat()) for stream, kind, start in starts)
        bodies = [json.loads(body) for (body,) in database.execute("SELECT body FROM deliveries")]
    wanted = Counter(
        (f"s{n}", each["kind"], each["start_time"]) for n in range(streams) for each in found
    )
    alerts = Counter((each["type"], each["data"]["id"]) for each in bodies)
    due = streams * sum(1 + (each["status"] == "closed") for each in found)
    return {
        "rows": streams * len(log),
        "incidents": wanted.total(),
        "errors": {
            "wrong or missing answers": wrong,
            "rows lost": streams * int(np.sum(~np.isnan(expected))) - len(times_stored),
            "rows scored twice": sum(times_stored) - len(times_stored),
            "incidents lost": (wanted - incidents).total(),
            "incidents doubled": (incidents - wanted).total(),
            "alerts lost": due - len(alerts),
            "alerts doubled": alerts.total() - len(alerts),
        },
    }
