import pytest


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost"},
        {"Host": "LOCALHOST:9000", "Origin": "http://localhost:9000"},
        {"Host": "127.0.0.2:8000"},
        {"Host": "[::1]:8000", "Origin": "http://[::1]:8000"},
    ],
)
def test_without_keys_this_machines_own_requests_pass(client, headers):
    assert client.get("/v1/models", headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Host", "site.example"),
        ("Host", "localhost.site.example"),
        ("Host", "127.0.0.1.site.example:8000"),
        ("Host", "site.example@localhost"),
        ("Host", "0.0.0.0:8000"),
        ("Host", ""),
        ("Origin", "https://site.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_without_keys_a_foreign_header_is_refused_on_any_route(client, problem, name, value):
    for method, path in (("POST", "/v1/datasets"), ("GET", "/metrics")):
        problem(client.request(method, path, headers={name: value}), 403, f"the {name} header")
