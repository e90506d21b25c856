"""The main job over HTTP: upload a table, poll for the ranking, download the model, score rows.

Starts a private service in a temporary folder, and stops it at the end. Usage: demo.py [FILE]
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import pandas as pd

import uoms

OUTPUT = Path("demo-output")
TEAM = ("UOMS_DATABASE_URL", "UOMS_BROKER_URL", "UOMS_STORAGE_URL")


def biopsies() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The Wisconsin breast cancer data, with malignant samples made rare; and some held back."""
    from sklearn.datasets import load_breast_cancer

    frame = load_breast_cancer(as_frame=True).frame.sample(frac=1, random_state=0)
    frame["diagnosis"] = frame.pop("target").map({0: "malignant", 1: "benign"})
    benign, malignant = (rows for _, rows in frame.groupby("diagnosis"))
    uploaded = pd.concat([benign[5:], malignant[3:23]]).sample(frac=1, random_state=0)
    return uploaded, pd.concat([benign[:5], malignant[:3]])


@contextmanager
def service() -> Iterator[httpx.Client]:
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        command = [sys.executable, "-m", "uoms", "serve", "--port", "0"]
        # Not the user's own settings, which may name their real database.
        settings = {name: value for name, value in os.environ.items() if name not in TEAM}
        settings["UOMS_DATA_DIR"] = folder
        with subprocess.Popen(command, env=settings, stdout=log, stderr=log) as process:
            try:
                while not (url := re.search(r"http://\S+ ", said := Path(log.name).read_text())):
                    if process.poll() is not None:
                        sys.exit(f"The service did not start.\n{said}")
                    time.sleep(0.1)
                with httpx.Client(base_url=url[0].strip(), timeout=600, trust_env=False) as client:
                    yield client
            finally:
                process.terminate()


def call(client: httpx.Client, method: str, path: str, **request: Any) -> httpx.Response:
    response = client.request(method, path, **request)
    if response.is_error:
        print(f"Error: {response.json()['detail']}", file=sys.stderr)
        sys.exit(2)
    return response


def wait(client: httpx.Client, location: str) -> None:
    shown = ""
    while (selection := call(client, "GET", location).json())["status"] in ("queued", "running"):
        line = "   {stage}: {done} of {total} candidates".format(**selection["progress"])
        if line != shown:
            print(shown := line, flush=True)
        time.sleep(1.5)
    if selection["status"] != "succeeded":
        sys.exit(f"The selection {selection['status']}: {selection['error']}")


def show(ranking: dict[str, Any]) -> None:
    top = [
        {"rank": entry["rank"], "candidate": entry["name"]}
        | {name: entry["metrics"][name] for name in ranking["weights"]}
        | ({"true AP": entry["evaluation"]["ap"]} if entry["evaluation"] else {})
        for entry in ranking["ranking"][:8]
    ]
    print(pd.DataFrame(top).round(3).to_string(index=False))
    print(f"   {len(ranking['ranking'])} candidates ranked, {len(ranking['skipped'])} skipped.")
    members = [each["name"] for each in ranking["recommended"]["members"]]
    print(f"   Recommended: {' + '.join(members)}.")
    if evaluation := ranking["evaluation"]:
        print(f"   Its true AP is {evaluation['recommended']['ap']:.3f}.")
        print(f"   A random candidate's true AP would be {evaluation['mean']['ap']:.3f}.")
    for warning in ranking["warnings"]:
        print(f"   Note: {warning}")


def main() -> None:
    own = Path(sys.argv[1]).expanduser() if len(sys.argv) > 1 else None
    if own is not None and not own.is_file():
        print(f'Error: "{own}" is not a file.', file=sys.stderr)
        sys.exit(2)
    OUTPUT.mkdir(exist_ok=True)
    file, options = own or OUTPUT / "biopsies.csv", {}
    if own is None:
        uploaded, held_back = biopsies()
        uploaded.to_csv(file, index=False)
        options = {"label_column": "diagnosis"}
        print(f"{len(uploaded)} real breast biopsies, 20 of them malignant.")
        print("The diagnosis plays no part in the choice: it only shows how good the choice was.\n")

    with service() as client, file.open("rb") as content:
        print(f"1. Upload {file}: POST {client.base_url}/v1/selections", flush=True)
        accepted = call(client, "POST", "/v1/selections", files={"file": content}, data=options)
        location = accepted.headers["Location"]
        print(f"\n2. Poll: GET {location}")
        wait(client, location)
        print(f"\n3. The ranking: GET {location}/ranking")
        show(call(client, "GET", f"{location}/ranking").json())
        print(f"\n4. The model: GET {location}/artifact")
        (OUTPUT / "model.uoms").write_bytes(call(client, "GET", f"{location}/artifact").content)

    model = uoms.load(OUTPUT / "model.uoms")
    print(f"   Saved {model} as {OUTPUT / 'model.uoms'}, and stopped the service.")
    if own is None:
        print("\n5. The model scores rows that were never uploaded:")
        scores = model.score(held_back).assign(diagnosis=held_back["diagnosis"])
    else:
        print("\n5. The model scores your file; these rows stand out most:")
        scores = model.score(own).nlargest(8, "score")
    print(scores.round({"score": 3}).to_string(index=False))


if __name__ == "__main__":
    main()
