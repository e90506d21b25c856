"""A service and its workers as local processes, started as a user would start them."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import httpx

from benchmarks.rig.servers import eventually

UOMS = str(Path(sys.executable).with_name("uoms"))

Json = dict[str, Any]


@dataclass(frozen=True)
class Running:
    process: subprocess.Popen[bytes]
    log: Path

    def says(self, pattern: str) -> re.Match[str]:
        """Wait for the log to hold it."""

        def probe() -> re.Match[str] | None:
            ended = self.process.poll() is not None
            if not (found := re.search(pattern, self.log.read_text())) and ended:
                raise RuntimeError(self.log.read_text())
            return found

        return eventually(probe)

    def lines(self) -> list[Json]:
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Installation:
    def __init__(self, folder: Path, command: Sequence[str] = (UOMS,), **settings: str) -> None:
        self.folder, self.settings, self._command = folder, settings, command
        self.running: list[Running] = []
        self._clients = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._clients.close()
        for each in self.running:
            each.kill()

    def run(self, *arguments: str, **settings: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [*self._command, *arguments],
            cwd=self.folder,
            env=os.environ | self.settings | settings,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def start(self, *arguments: str, **settings: str) -> Running:
        with (log := self.folder / f"{arguments[0]}-{len(self.running)}.log").open("w") as file:
            process = subprocess.Popen(
                [*self._command, *arguments],
                cwd=self.folder,
                env=os.environ | self.settings | settings,
                stdout=file,
                stderr=file,
            )
        self.running.append(Running(process, log))
        return self.running[-1]

    def serve(self, *flags: str, **settings: str) -> tuple[httpx.Client, Running]:
        service = self.start("serve", *(flags or ("--port", "0")), **settings)
        port = service.says(r"Serving on http://\S+:(\d+)")[1]
        client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False)
        return self._clients.enter_context(client), service

    def workers(self, count: int, *flags: str, **settings: str) -> list[Running]:
        flags = flags or ("--concurrency", "1")
        started = [self.start("worker", *flags, **settings) for _ in range(count)]
        for worker in started:
            worker.says("Worker ready")
        return started


def until(client: httpx.Client, selection_id: str, condition: Callable[[Json], bool]) -> Json:
    def probe() -> Json | None:
        response = client.get(f"/v1/selections/{selection_id}")
        if response.status_code == 503:
            return None
        selection: Json = response.raise_for_status().json()
        return selection if condition(selection) else None

    return eventually(probe)


def finished(client: httpx.Client, selection_id: str) -> Json:
    return until(client, selection_id, lambda s: s["status"] not in ("queued", "running"))
