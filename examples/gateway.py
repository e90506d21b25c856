"""Follows a CSV file that a historian appends to, and feeds its new lines to a stream.

    python gateway.py live.csv http://localhost:8000/v1/deployments/pumps/streams/pump-1

It needs only Python. The key, if the service has keys, goes in UOMS_API_KEY. A stream ignores rows
that it has already, so after any failure the gateway simply sends the same lines again.
"""

import argparse
import json
import os
import sys
import time
import urllib.error
import urllib.request
from http.client import HTTPException
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

LINES_AT_ONCE = 5000


def post(url: str, content: bytes, pause: float) -> dict[str, Any]:
    """Send until the service answers. A refusal would be repeated too, so it ends the program."""
    headers = {"Content-Type": "text/csv"}
    if key := os.getenv("UOMS_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    while True:
        try:
            request = urllib.request.Request(f"{url}/rows", content, headers)
            with urllib.request.urlopen(request, timeout=120) as response:
                return dict(json.load(response))
        except urllib.error.HTTPError as error:
            if error.code < 500 and error.code != 429:
                sys.exit(f"Refused: {error.read().decode()}")
            print(f"The service answered {error.code}; trying again.", file=sys.stderr)
        except (OSError, HTTPException) as error:
            print(f"No answer ({error}); trying again.", file=sys.stderr)
        time.sleep(pause)


def new_lines(file: Path, offset: int) -> tuple[bytes, list[bytes], int]:
    """Give the header, the whole lines after `offset`, and where those end."""
    with file.open("rb") as log:
        header = log.readline()
        # A file that has shrunk is a new one.
        start = log.seek(offset if len(header) <= offset <= file.stat().st_size else len(header))
        lines = list(takewhile(lambda line: line.endswith(b"\n"), islice(log, LINES_AT_ONCE)))
    return header, lines, start + sum(map(len, lines))


def main() -> None:
    parser = argparse.ArgumentParser(description="Feed a growing CSV file to a uoms stream.")
    parser.add_argument("file", type=Path)
    parser.add_argument("url", help="the stream's address")
    parser.add_argument("--pause", type=float, default=5, help="seconds between looks at the file")
    parser.add_argument("--once", action="store_true", help="stop at the end of the file")
    given, offset = parser.parse_args(), 0
    while True:
        header, lines, offset = new_lines(given.file, offset)
        if lines:
            answer = post(given.url, header + b"".join(lines), given.pause)
            for warning in answer["warnings"]:
                print(f"Warning: {warning}", file=sys.stderr)
            print(f"Sent {len(lines):,} rows: {answer['status']}", flush=True)
        elif given.once:
            return
        else:
            time.sleep(given.pause)


if __name__ == "__main__":
    main()
