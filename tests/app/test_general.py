import re

from uoms.detectors.catalogue.pyod.classes import ACCEPTED
from uoms.detectors.catalogue.registry import FAMILIES


def test_the_catalogue_lists_families_with_their_parameters(client):
    families = {item["family"]: item for item in client.get("/v1/detectors").json()["items"]}
    assert families.keys() == FAMILIES.keys() | ACCEPTED.keys()
    assert families["KNN"]["parameters"]["n_neighbors"]["minimum"] == 1
    assert families["ANNE"]["candidates"][0]["auto_only"] is True
    assert families["KNN"]["candidates"][1] == {
        "auto_only": False,
        "name": "knn-k10",
        "params": {"n_neighbors": 10, "method": "largest"},
        "presets": ["fast", "balanced", "thorough"],
        "series_presets": ["fast", "balanced", "thorough"],
    }


def test_the_openapi_document_describes_bodies_and_errors_with_no_dangling_reference(client):
    response = client.get("/openapi.json")
    document = response.json()
    referenced = set(re.findall(r'"#/components/schemas/([^"]+)"', response.text))
    assert referenced <= document["components"]["schemas"].keys()
    start = document["paths"]["/v1/selections"]["post"]
    assert "seed" in start["requestBody"]["content"]["multipart/form-data"]["schema"]["properties"]
    assert "application/problem+json" in start["responses"]["default"]["content"]
    assert "openapi.json" in client.get("/docs").text


def test_readiness_fails_with_the_file_store_while_liveness_holds(client, folder, problem):
    assert client.get("/readyz").json() == {"status": "ok"}
    (mark,) = folder.glob("uoms-data/store-*")
    mark.unlink()
    try:
        problem(client.get("/readyz"), 503, "The file store is not available.")
        assert client.get("/healthz").status_code == 200
    finally:
        mark.touch()
    assert not list(folder.glob("uoms-data/probe*"))


def test_unknown_routes_and_methods_are_problems_too(client, problem):
    problem(client.get("/v1/nothing"), 404, "Not Found")
    problem(client.put("/v1/models"), 405, "Not Allowed")
    problem(client.get("/v1/selections/nope/ranking"), 404, 'no selection "nope"')
