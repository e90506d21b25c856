"""Fixtures for real servers, each private to this test run."""

import os
import secrets
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from benchmarks.rig.servers import MissingProgramError, Postgres, Redis, free_port


@contextmanager
def or_skip(server):
    with ExitStack() as stack:
        try:
            stack.enter_context(server)
        except MissingProgramError as error:
            pytest.skip(str(error))
        yield server


@pytest.fixture(scope="session")
def postgres():
    """Shared: make a database in it, and leave it running."""
    with or_skip(Postgres()) as server:
        yield server


@pytest.fixture
def redis():
    with or_skip(Redis()) as server:
        yield server


class Stoppable:
    """For a server that keeps its data between `stop` and `start`."""

    @contextmanager
    def away(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class S3(Stoppable):
    """moto keeps its buckets in this process, so they outlast a stop."""

    def __init__(self):
        self.port = free_port()
        self.endpoint = f"http://127.0.0.1:{self.port}"

    def start(self):
        from moto.server import ThreadedMotoServer

        self._server = ThreadedMotoServer("127.0.0.1", self.port, verbose=False)
        self._server.start()

    def stop(self):
        self._server.stop()
        self._server._server.server_close()

    @contextmanager
    def like_google(self):
        """Refuse AWS's newer checksums, and answer 404 to the deletion of an absent key."""
        from werkzeug import Client, Request, Response

        server = self._server._server
        moto = server.app

        def error(status, code):
            return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)

        @Request.application
        def stricter(request):
            if "x-amz-sdk-checksum-algorithm" in request.headers:
                return error(400, "InvalidArgument")
            if request.method == "DELETE":
                found = Client(moto).head(request.path, headers=list(request.headers))
                return error(404, "NoSuchKey") if found.status_code == 404 else moto
            return moto

        server.app = stricter
        try:
            yield
        finally:
            server.app = moto

    def new_bucket(self):
        name = f"uoms-{secrets.token_hex(4)}"
        httpx.put(f"{self.endpoint}/{name}", trust_env=False).raise_for_status()
        return f"s3://{name}"


@pytest.fixture(scope="session")
def s3():
    server = S3()
    server.start()
    os.environ |= {
        "AWS_ENDPOINT_URL": server.endpoint,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    yield server
    server.stop()
