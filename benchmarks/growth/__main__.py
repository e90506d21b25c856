"""Time the same requests on two services, of which one has stored ten times as much."""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import httpx

from benchmarks.growth import lists, results
from benchmarks.harness import print_table
from benchmarks.rig.installation import Installation
from benchmarks.rig.servers import Postgres
from uoms.storage.database import Database
from uoms.storage.settings import Settings

FACTOR = 10
Send = Callable[[], httpx.Response]


@contextmanager
def service(url: str | None) -> Iterator[tuple[httpx.Client, Database]]:
    with tempfile.TemporaryDirectory() as folder:
        settings = {"UOMS_DATA_DIR": folder, "UOMS_MAX_REQUESTS_PER_MINUTE": "1000000"}
        settings |= {"UOMS_DATABASE_URL": url} if url else {}
        with Installation(Path(folder), **settings) as installation:
            database = Database(Settings(data_dir=Path(folder), database_url=url).database)
            yield installation.serve()[0], database
            database.engine.dispose()


def compare(name: str, sides: Sequence[Send], turns: int) -> list[object]:
    """The sides take turns, so that the machine's drift meets them alike."""
    times = [
        [1000 * send().raise_for_status().elapsed.total_seconds() for send in sides]
        for _ in range(turns + 1)
    ]
    small, large = (statistics.median(each[1:]) for each in zip(*times, strict=True))
    return [name, f"{small:,.1f}", f"{large:,.1f}", f"{large / small:.2f}"]


def measure_lists(database: str, count: int) -> list[list[object]]:
    with ExitStack() as stack:
        server = stack.enter_context(Postgres()) if database == "postgres" else None
        sides = []
        for size in count, FACTOR * count:
            client, own = stack.enter_context(service(server.new_database() if server else None))
            sides.append((client, lists.stock(client, own, size)))
        return [
            compare(name, [partial(client.get, urls[name]) for client, urls in sides], 31)
            for name in sides[0][1]
        ]


def measure_results(kind: str, count: int) -> list[list[object]]:
    with service(None) as (client, _):
        sides = [results.stock(client, kind, size) for size in (count, FACTOR * count)]
        found = [
            compare(name, [partial(client.get, urls[name]) for urls, _ in sides], 7)
            for name in sides[0][0]
        ]
        body = {"verdicts": [{"row": count // 2, "is_anomaly": False}]}
        judge = [partial(client.post, route, json=body) for _, route in sides]
        return [*found, compare("Giving a verdict", judge, 3)]


def main() -> None:
    parts: dict[str, Callable[[str, int], list[list[object]]]]
    parts = {"sqlite": measure_lists, "postgres": measure_lists}
    parts |= {"table": measure_results, "series": measure_results}
    parser = argparse.ArgumentParser("python -m benchmarks.growth", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--stored", type=int, default=5000, help="N, for each list")
    parser.add_argument("--rows", type=int, default=30_000, help="N, for a selection's rows")
    given = parser.parse_args()
    for part in given.parts:
        count = given.stored if parts[part] is measure_lists else given.rows
        headings = [part, f"N = {count:,}, ms", f"{FACTOR} N, ms", "Ratio"]
        print_table(headings, parts[part](part, count))


if __name__ == "__main__":
    main()
