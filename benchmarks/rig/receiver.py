"""An HTTP server on this machine that records requests, and answers as it is told to."""

import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Received(NamedTuple):
    method: str
    path: str
    headers: dict[str, str]
    body: bytes


@contextmanager
def receiving(
    answer: Callable[[Received], tuple[int, dict[str, object], bytes] | None],
    tls: ssl.SSLContext | None = None,
) -> Iterator[tuple[str, list[Received]]]:
    """`answer` gives a status, headers and a body, or None to hang up. Yields a URL and the log."""
    log: list[Received] = []

    class Handler(BaseHTTPRequestHandler):
        def respond(self) -> None:
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            headers = {name.lower(): value for name, value in self.headers.items()}
            log.append(request := Received(self.command, self.path, headers, body))
            if (given := answer(request)) is None:
                return
            status, replied, content = given
            self.send_response(status)
            for name, value in (replied | {"Content-Length": len(content)}).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = respond

        def log_message(self, format: str, *arguments: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls is not None:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}", log
        finally:
            server.shutdown()
