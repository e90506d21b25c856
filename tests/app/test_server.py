"""What the server keeps: idle connections, and nothing of deleted rows."""

import socket

from tests.support.running import serving
from tests.support.team import CSV


def test_an_idle_connection_is_kept_for_as_long_as_the_operator_says(tmp_path):
    """Once a later connection has been dropped after six seconds, an earlier one must still work.

    That is longer than uvicorn's own limit.
    """

    def ask(connection):
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        answer = b""
        while not answer.endswith(b"}") and (more := connection.recv(1000)):
            answer += more
        return answer.startswith(b"HTTP/1.1 200")

    (tmp_path / "brief").mkdir()
    with (
        serving(tmp_path) as (usual, _),
        serving(tmp_path / "brief", UOMS_KEEP_ALIVE_SECONDS="6") as (brief, _),
        socket.create_connection(("127.0.0.1", usual.base_url.port), 60) as kept,
        socket.create_connection(("127.0.0.1", brief.base_url.port), 60) as dropped,
    ):
        assert ask(kept)
        assert ask(dropped)
        assert dropped.recv(1) == b""
        assert ask(kept)


def test_deleted_text_is_in_none_of_the_databases_files(client, folder, done):
    def is_stored(word):
        return any(word.encode() in path.read_bytes() for path in folder.glob("*/uoms.db*"))

    def check(word, response):
        assert is_stored(word)
        client.delete(response.raise_for_status().headers["Location"]).raise_for_status()
        assert not is_stored(word)

    check(
        "Quillfeather", client.post("/v1/datasets", content=CSV.replace(b"heat", b"Quillfeather"))
    )
    deployed = client.post(
        "/v1/deployments", json={"name": "Marrowby", "model_id": done["model_id"]}
    )
    stream = "/v1/deployments/Marrowby/streams/Thistlewick"
    client.post(f"{stream}/rows", content=CSV).raise_for_status()
    assert is_stored("Thistlewick")
    client.delete(stream).raise_for_status()
    assert not is_stored("Thistlewick")
    check("Marrowby", deployed)
