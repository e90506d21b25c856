"""One address for whichever server is the primary, as a managed database has."""

import select
import socket
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from typing import Self


class Forwarder(ThreadingTCPServer):
    """New connections go to the `target` port. Open ones stay, as when a DNS name is moved."""

    daemon_threads = True

    def __init__(self, target: int) -> None:
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target, self.port = target, self.server_address[1]

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()


class _Relay(BaseRequestHandler):
    server: Forwarder

    def handle(self) -> None:
        address = "127.0.0.1", self.server.target
        with suppress(OSError), socket.create_connection(address) as behind:
            other = {self.request: behind, behind: self.request}
            while True:
                for side in select.select(list(other), [], [])[0]:
                    if not (received := side.recv(1 << 16)):
                        return
                    other[side].sendall(received)
