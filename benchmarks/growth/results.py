"""The requests whose answers come from a selection's files."""

import httpx
import numpy as np
import pandas as pd

from benchmarks.rig.installation import finished


def _generate(kind: str, count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_t(8, size=(count, 8)).round(4)).add_prefix("reading ")
    if kind == "table":
        return frame.assign(site=rng.choice(["north", "south", "east"], count))
    frame += 5 * np.sin(np.arange(count)[:, None] / 200 + np.arange(8))
    return frame.assign(time=pd.date_range("2026-01-01", periods=count, freq="s"))


def stock(client: httpx.Client, kind: str, count: int) -> tuple[dict[str, str], str]:
    """Select on generated rows, and give a few verdicts. Return the URLs to read, and to judge."""
    content = _generate(kind, count).to_parquet()
    # A span has several rows, and both sizes must flag more than a page.
    share = 0.01 if kind == "table" else 0.1
    started = client.post(f"/v1/selections?preset=fast&contamination={share}", content=content)
    route = f"/v1/selections/{finished(client, started.raise_for_status().json()['id'])['id']}"
    asked = client.get(f"{route}/review").raise_for_status().json()["rows"]
    verdicts = [{"row": each["row"], "is_anomaly": i % 2 == 0} for i, each in enumerate(asked)]
    client.post(f"{route}/feedback", json={"verdicts": verdicts}).raise_for_status()
    urls = {
        "Questions": f"{route}/review?revision=1",
        "Questions after verdicts": f"{route}/review?revision=2",
        "Verdicts": f"{route}/feedback?revision=2",
        "Anomalies": f"{route}/anomalies?revision=1",
        "Anomalies, a deep page": f"{route}/anomalies?revision=1&cursor={count // 400}",
    }
    return urls, f"{route}/feedback"
