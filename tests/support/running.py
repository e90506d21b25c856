"""Selections and services, run for real."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from os import environ
from pathlib import Path

import httpx
import psutil

from selection.intake import accept
from selection.options import parse_options
from selection.workspace import Workspace
from table_io.read import read_table

UOMS = str(Path(sys.executable).with_name("uoms"))

ENDLESS = {"family": "AutoEncoder", "params": {"steps": 1_000_000, "hidden": [512, 512]}}
"""A real candidate that trains for hours."""


def lay_out(folder, data, **given):
    options, workspace = parse_options(given), Workspace(folder)
    accept(read_table(data, options), options, workspace, None)
    return workspace


def eventually(probe, seconds=120):
    """The first true value of `probe`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return value


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def until(client, selection_id, condition):
    def probe():
        selection = client.get(f"/v1/selections/{selection_id}").json()
        return selection if condition(selection) else None

    return eventually(probe)


def finished(client, selection_id):
    return until(client, selection_id, lambda s: s["status"] not in ("queued", "running"))


@contextmanager
def serving(folder, command=(UOMS,), **settings):
    """`uoms serve` on a free port, working in `folder`. Yields a client and the process."""
    log = folder / "service.log"
    with log.open("w") as file:
        process = subprocess.Popen(
            [*command, "serve", "--port", "0"],
            cwd=folder,
            env=environ | settings,
            stdout=file,
            stderr=file,
        )

    def announced():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://127.0.0.1:\d+", log.read_text())

    try:
        with httpx.Client(
            base_url=eventually(announced)[0], timeout=120, trust_env=False
        ) as client:
            yield client, process
    finally:
        process.terminate()
        process.wait(60)
