"""Today's code against what each release wrote and offered. Mend the code, never the records."""

import json
import re
import shutil
import zipfile
from math import isclose

import pytest

import uoms
from benchmarks.rig.installation import finished
from tests.releases import files, interface, service
from tests.releases.write import RECORD, STORED
from tests.support.running import serving
from uoms.detectors.catalogue.pyod.classes import ACCEPTED
from uoms.detectors.catalogue.registry import FAMILIES

UNRELEASED = {
    "PretrainedStacker",
    "PeerGroups",
    "CategoryPairs",
    "DatePatterns",
    "NumberRelations",
    "Duplicates",
    "MultiscaleKNN",
    "Volatility",
    *ACCEPTED,
}
"""Families of which no release has stored a model yet. The conformance tests save and load ours,
and tests/detectors/catalogue/test_pyod.py PyOD's."""

NEVER_GIVEN = {
    "0.1.0": re.compile(
        r".*\.grid\.(model|steps|training)|GET \S+/ranking 200 skipped\.(start|end|frames?)"
    )
}
"""Fields that a release's OpenAPI document listed, but that no answer held. In 0.1.0 schemas shared
names, so a time grid had the grid search's fields, and a skipped candidate a skipped frame's."""


@pytest.fixture(params=sorted(STORED.iterdir()), ids=lambda path: path.name)
def release(request):
    return request.param


def unpack(archive, folder):
    shutil.unpack_archive(archive, folder)
    return json.loads((folder / RECORD).read_text())


def losses(was, now, where=""):
    """Where `now` lacks or alters something. It may have more fields."""
    if isinstance(was, dict) and isinstance(now, dict):
        for name, value in was.items():
            if name in now:
                yield from losses(value, now[name], f"{where}/{name}")
            else:
                yield f"{where}/{name} is gone"
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from losses(*pair, f"{where}/{index}")
    elif isinstance(was, float) and isinstance(now, float):
        # Another processor rounds differently.
        if not isclose(was, now, rel_tol=1e-6, abs_tol=1e-7):
            yield f"{where} was {was}, and is {now}"
    elif was != now:
        yield f"{where} was {was!r:.80}, and is {now!r:.80}"


@pytest.mark.filterwarnings("ignore:.*rows are warm-up")
def test_models_results_and_patterns_open_whole(release, tmp_path):
    record = unpack(release / "files.zip", tmp_path)
    assert list(losses(record, files.read(tmp_path))) == []
    for kind in ("table", "log"):
        result = uoms.reopen(folder := tmp_path / f"{kind}-result")
        result.feedback([result.review(1)[0] | {"is_anomaly": False}]).save(folder)
        earlier = record[folder.name]["verdicts"]
        assert uoms.reopen(folder).verdicts[:-1] == earlier


@pytest.mark.filterwarnings("ignore:.*rows are warm-up")
def test_every_stored_model_can_explain_its_scores(release, tmp_path):
    unpack(release / "files.zip", tmp_path)
    for path in sorted((tmp_path / "models").iterdir()):
        model, data = uoms.load(path), tmp_path / f"{path.name.partition('-')[0]}.csv"
        explained = model.score(data, top=2, explain=True)
        assert explained.drop(columns="reasons").equals(model.score(data, top=2)), path.name
        named = {reason["column"] for reasons in explained["reasons"] for reason in reasons}
        assert named <= set(model.columns), path.name
        assert named or "blend" not in path.name


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_service_opens_whole_and_carries_on(release, database, tmp_path, request):
    record = unpack(release / f"{database}.zip", tmp_path)
    url = request.getfixturevalue("postgres").new_database() if database == "postgres" else None
    with service.reopened(tmp_path, url, record["key"]) as client:
        assert list(losses(record["answers"], service.read(client, record["routes"]))) == []
        today = service.tables(tmp_path, url)
        for name, rows in record["tables"].items():
            for row in rows:
                assert any(not any(losses(row, each)) for each in today[name]), (name, row)

        assert finished(client, record["unfinished"])["status"] == "succeeded"
        evaluation = record["evaluation"]
        assert list(losses(evaluation["aucs"], service.aucs(client, evaluation["asked"]))) == []
        route = f"/v1/selections/{record['reviewed']}"
        verdicts = {"verdicts": [{"row": 9, "is_anomaly": False}]}
        assert client.post(f"{route}/feedback", json=verdicts).json()["revision"] == 3
        exported = client.get(f"{route}/artifact", params={"candidate": "hbos-b10"})
        assert "flow" in uoms.load(exported.content).columns
        assert client.get(f"{route}/report").status_code == 200
        assert client.post("/v1/deployments/pumps/rollback").json()["version"] == 1
        scored = client.post("/v1/deployments/pumps/score", json=service.ROWS).json()
        assert len(scored["scores"]) == len(service.ROWS["rows"])


def test_all_that_was_offered_still_is(release, tmp_path):
    lines = (release / "interface.jsonl").read_text().splitlines()
    released = {name: entry for line in lines for name, entry in json.loads(line).items()}
    if wrong := NEVER_GIVEN.get(release.name):
        for name, entry in released.items():
            entry["gives"] = [
                f for f in entry.get("gives", ()) if not wrong.fullmatch(f"{name} {f}")
            ]
    with serving(tmp_path) as (client, _):
        today = interface.describe(client.get("/openapi.json").json())
    assert list(interface.breaks(released, today)) == []


def test_every_family_has_a_stored_model_or_is_listed_as_unreleased():
    names = {
        name for path in STORED.glob("*/files.zip") for name in zipfile.ZipFile(path).namelist()
    }
    stored = {name.removesuffix(".uoms").partition("-")[2] for name in names}
    assert (FAMILIES.keys() | ACCEPTED.keys()) - stored == UNRELEASED


def test_the_comparisons_allow_additions_and_nothing_else():
    was = {"a": [1.0, None], "b": "x"}
    assert not any(losses(was, {"a": [1.0 + 1e-9, None], "b": "x", "c": 1}))
    for now in ({"a": [1.0, None]}, was | {"a": [1.0]}, was | {"a": [1.1, None]}, was | {"b": 1}):
        assert len(list(losses(was, now))) == 1

    entry = {"takes": ["a", "b"], "needs": ["a"], "order": ["a", "b"], "gives": ["x"]}
    wider = {"takes": ["a", "b", "c"], "order": ["a", "b", "c"], "gives": ["x", "y"]}
    assert not any(interface.breaks({"f": entry}, {"f": wider, "g": {}}))
    assert list(interface.breaks({"f": entry}, {})) == ["f is gone"]
    for change in ({"takes": ["a"]}, {"needs": ["b"]}, {"order": ["b", "a"]}, {"gives": []}):
        assert len(list(interface.breaks({"f": entry}, {"f": entry | change}))) == 1
