"""Time a user's wait on a warm service, under a budget, and on the first run after install."""

import statistics
import tempfile
import time
from datetime import datetime
from functools import partial
from pathlib import Path

import httpx
import pandas as pd

from benchmarks import stock
from benchmarks.harness import Harness, Result, print_table
from benchmarks.rig.command import select
from benchmarks.rig.environments import PROJECT, new_environment
from benchmarks.rig.installation import Installation, Json, finished
from benchmarks.scale import sensor_log
from benchmarks.speed import TABLES

TURNS = 5
BUDGETS = {"mammography": (5, 10), "cover": (10,), "a log of 50,000 rows": (10, 20)}


def _ask(client: httpx.Client, content: bytes, **options: object) -> tuple[float, Json, Json]:
    """Time a selection from the upload until a polling client has the ranking."""
    started, fields = time.perf_counter(), {name: str(value) for name, value in options.items()}
    accepted = client.post("/v1/selections", files={"file": content}, data=fields)
    selection = finished(client, accepted.raise_for_status().json()["id"])
    ranking = client.get(f"/v1/selections/{selection['id']}/ranking").raise_for_status().json()
    return time.perf_counter() - started, selection, ranking


def against_engine(client: httpx.Client, frame: pd.DataFrame) -> Result:
    """Time the service and PyOD's ADEngine in turns, of which the first only warms them."""
    from pyod.utils.ad_engine import ADEngine

    content, rows, turns = frame.to_csv(index=False).encode(), frame.to_numpy(), []
    for _ in range(1 + TURNS):
        seconds, _, ranking = _ask(client, content, preset="fast")
        started = time.perf_counter()
        with stock.quietly():
            ADEngine().investigate(rows)
        turns.append((seconds, time.perf_counter() - started))
    ours, theirs = map(statistics.median, zip(*turns[1:], strict=True))
    return {"ranked": len(ranking["ranking"]), "ours": ours, "engine": theirs}


def with_budget(client: httpx.Client, file: Path, budget: float) -> Result:
    local = select(file, "--preset", "thorough", "--budget-seconds", str(budget))
    _, selection, served = _ask(client, file.read_bytes(), preset="thorough", budget_seconds=budget)
    start, end = (datetime.fromisoformat(selection[f"{at}_at"]) for at in ("created", "finished"))
    return {
        name: {
            "seconds": seconds,
            "ranked": len(ranking["ranking"]),
            "families": len({entry["family"] for entry in ranking["ranking"]}),
            "skipped": len(ranking["skipped"]),
        }
        for name, seconds, ranking in (
            ("command", local.seconds, local.ranking),
            ("service", (end - start).total_seconds(), served),
        )
    }


def after_install(folder: Path, file: Path) -> Result:
    command = str(new_environment(folder / "venv", PROJECT) / "uoms")
    first, *later = (select(file, command=command).seconds for _ in range(4))
    return {"first": first, "later": statistics.median(later)}


def main() -> None:
    harness = Harness.from_arguments("waiting", __doc__, TABLES)
    with tempfile.TemporaryDirectory() as name, Installation(folder := Path(name)) as installation:
        client, _ = installation.serve()

        def written(table: str) -> Path:
            frame = (
                sensor_log(50_000) if " " in table else harness.read(table).drop(columns="label")
            )
            frame.to_csv(folder / "table.csv", index=False)
            return folder / "table.csv"

        lines = []
        for table in harness.tables:
            frame = harness.read(table).drop(columns="label")
            found = harness.cached(f"engine-{table}", partial(against_engine, client, frame))
            figures = found["ours"], found["engine"], found["ours"] / found["engine"]
            lines.append([table, found["ranked"], *(f"{x:.2f}" for x in figures)])
        print_table(["Table", "Ranked", "uoms, s", "ADEngine, s", "Ratio"], lines)

        lines = []
        for table, budgets in BUDGETS.items():
            for budget in budgets:
                run = partial(with_budget, client, written(table), budget)
                for way, found in harness.cached(f"budget-{table}-{budget}", run).items():
                    seconds, *counts = found.values()
                    lines.append([table, budget, way, f"{seconds / budget:.0%}", *counts])
        print_table(["Data", "Budget, s", "By", "Took", "Ranked", "Families", "Skipped"], lines)

        found = harness.cached("first", partial(after_install, folder, written(harness.tables[0])))
        print(f"First run {found['first']:.1f} s, later {found['later']:.1f} s:", end=" ")
        print(f"{found['first'] / found['later']:.2f}×")


if __name__ == "__main__":
    main()
