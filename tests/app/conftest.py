import pytest

from benchmarks.rig.installation import finished
from tests.support.roles import WithRoles
from tests.support.running import serving
from tests.support.tables import QUICK, as_csv, plant_table


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("service")


@pytest.fixture(scope="session")
def client(folder):
    with serving(folder, CUDA_VISIBLE_DEVICES="") as (client, _):
        yield client


@pytest.fixture(scope="session")
def with_roles(tmp_path_factory, postgres):
    with WithRoles(tmp_path_factory.mktemp("roles"), postgres.new_database()) as installation:
        yield installation


@pytest.fixture(scope="session")
def start(client):
    def start(**options):
        files = {"file": ("plant.csv", as_csv(plant_table()))}
        response = client.post("/v1/selections", files=files, data={"candidates": QUICK} | options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    return start


@pytest.fixture(scope="session")
def done(client, start):
    """A selection that has succeeded. Tests leave it as it is."""
    selection = finished(client, start(contamination="0.05"))
    assert selection["status"] == "succeeded", selection
    return selection


@pytest.fixture(scope="session")
def problem():
    def check(response, status, detail):
        assert response.status_code == response.json()["status"] == status
        assert response.headers["content-type"] == "application/problem+json"
        assert detail in response.json()["detail"]

    return check
