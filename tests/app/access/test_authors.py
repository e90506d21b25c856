"""Verdicts, promotions and rollbacks record the key that made them."""

import json
import shutil

import uoms
from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.releases import service
from tests.releases.write import RECORD, STORED
from tests.support.tables import as_csv, make_log, plant_table
from tests.support.team import submit
from uoms.storage import keys


def judge(client, selection_id, *verdicts):
    route = f"/v1/selections/{selection_id}/feedback"
    return client.post(route, json={"verdicts": verdicts}).raise_for_status().json()


def in_force(client, selection_id):
    items = client.get(f"/ui/selections/{selection_id}/verdicts?limit=9").json()["items"]
    return {(each["start"], each["end"]): each["judged_by"] for each in items}


def test_a_verdict_keeps_its_key_through_renaming_and_revoking(with_roles, problem):
    ids, (own, secret, ann) = with_roles.deploy("judged"), with_roles.new_key("Ann", "review")
    writer, admin = with_roles.clients["write"], with_roles.authors["write"]
    selection_id, forged = ids["selection_id"], {"judged_by": admin}
    judge(own, selection_id, {"start": 1, "end": 5, "is_anomaly": True} | forged)
    judge(writer, selection_id, {"row": 3, "is_anomaly": False}, {"row": 9, "is_anomaly": True})
    judge(own, selection_id, {"row": 9, "is_anomaly": None})
    incident = f"/v1/deployments/judged/incidents/{ids['incident_id']}"
    assert own.get(incident).json()["judged_by"] is None
    problem(own.post(f"{incident}/feedback", json={"is_anomaly": True} | forged), 422, "judged_by")
    assert own.post(f"{incident}/feedback", json={"is_anomaly": True}).json()["judged_by"] == ann

    with with_roles.session() as session:
        keys.revoke(session, secret).name = ann["name"] = "Ann, who left"
    with uoms.Client(with_roles.url, with_roles.secrets["read"]) as client:
        verdicts = client.selection(selection_id).verdicts
        assert [each["judged_by"] for each in verdicts] == [ann, admin, admin, ann]
        assert client.stream("judged", "a").incidents[-1]["judged_by"] == ann
    assert in_force(writer, selection_id) == {(1, 2): ann, (3, 3): admin, (4, 5): ann}
    earlier = writer.get(f"/v1/selections/{selection_id}/feedback?revision=2").json()["verdicts"]
    assert earlier == verdicts[:1]

    # A list of verdicts can be given again as it was read, and is then the sender's.
    judge(writer, selection_id, *verdicts)
    assert list(in_force(writer, selection_id).values()) == [admin] * 3
    assert (
        writer.post(f"{incident}/feedback", json={"is_anomaly": None}).json()["judged_by"] == admin
    )


def test_a_span_of_a_shuffled_series_has_its_own_key(with_roles):
    writer, reviewer = with_roles.clients["write"], with_roles.clients["review"]
    log = make_log(300).sample(frac=1, random_state=0)
    selection_id = finished(writer, submit(writer, ["pca-all"], as_csv(log)))["id"]
    first, last, other = log.index.get_indexer([100, 110, 200]).tolist()
    judge(writer, selection_id, {"row": other, "is_anomaly": False})
    judge(reviewer, selection_id, {"start": first, "end": last, "is_anomaly": True})
    authors = with_roles.authors
    expected = {(other, other): authors["write"], (first, last): authors["review"]}
    assert in_force(writer, selection_id) == expected


def test_each_change_of_the_live_version_is_in_the_history(with_roles, problem):
    ids, route = with_roles.deploy("promoted"), "/v1/deployments/promoted"
    writer, admin = with_roles.clients["write"], with_roles.authors["write"]
    other, secret, bob = with_roles.new_key(None, "write")
    refit = other.post(f"{route}/refit?promote=true", content=as_csv(plant_table(seed=3)))
    finished(other, refit.json()["id"])
    assert writer.post(f"{route}/rollback").json()["made_live"]["made_by"] == admin
    problem(other.post(f"{route}/promote", json={"version": 2, "made_by": admin}), 422, "made_by")
    for client in (other, writer):
        assert client.post(f"{route}/promote?version=2").json()["made_live"]["made_by"] == bob
    assert writer.post(f"{route}/promote?version=9").status_code == 404

    (file := with_roles.folder / "lab/new.part").write_bytes(as_csv(plant_table(seed=4)))
    schedule = {"cron": "* * * * * *", "source": "lab", "path": "new.csv", "promote": True}
    other.patch(route, json={"schedule": schedule}).raise_for_status()
    writer.patch(route, json={"keep_scores": True}).raise_for_status()
    with with_roles.session() as session:
        keys.revoke(session, secret)
    file.replace(file.with_suffix(".csv"))
    eventually(lambda: writer.get(route).json()["version"] == 3)
    writer.patch(route, json={"schedule": None}).raise_for_status()

    first = writer.get(f"{route}/history?limit=2").json()
    rest = writer.get(f"{route}/history", params={"cursor": first["next_cursor"]}).json()
    fields = ("action", "from_version", "version", "made_by")
    assert [tuple(map(each.get, fields)) for each in first["items"] + rest["items"]] == [
        ("schedule", 2, 3, bob),
        ("promote", 1, 2, bob),
        ("rollback", 2, 1, admin),
        ("refit", 1, 2, bob),
        ("create", None, 1, admin),
    ]
    writer.delete(route).raise_for_status()
    again = writer.post("/v1/deployments", json={"name": "promoted", "model_id": ids["model_id"]})
    assert writer.get(f"{route}/history").json()["items"] == [again.json()["made_live"]]


def test_what_the_first_release_stored_names_no_key_and_what_follows_does(tmp_path):
    shutil.unpack_archive(STORED / "0.1.0/sqlite.zip", tmp_path)
    record, route = json.loads((tmp_path / RECORD).read_text()), "/v1/deployments/pumps"
    with service.reopened(tmp_path, None, record["key"]) as client:
        key = client.get("/v1/key").json()
        author = {"id": key["id"], "name": "fixture"}
        assert (key["role"], client.get(route).json()["made_live"]) == ("write", None)
        assert client.post(f"{route}/rollback").json()["made_live"]["made_by"] == author
        judge(client, record["reviewed"], {"row": 9, "is_anomaly": False})
        assert in_force(client, record["reviewed"]) == {(7, 7): None, (4, 4): None, (9, 9): author}
