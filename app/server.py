"""Runs the service until it is told to stop."""

import ipaddress
import signal
import socket
import sys

import uvicorn

from app.api import create_app
from selection.execution.limits import Limits
from storage.settings import Settings
from storage.store import open_store
from table_io.errors import InputError
from workers.embedded import EmbeddedRunner


def serve(host: str, port: int) -> None:
    settings, limits = Settings.from_environment(), Limits.from_environment()
    # uvicorn raises SIGTERM again once it has drained; by default that would skip our clean-up.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
    with (
        _listen(host, port) as listener,
        open_store(settings) as store,
        EmbeddedRunner(store, limits) as runner,
    ):
        address, port = listener.getsockname()[:2]
        url = f"http://{f'[{address}]' if ':' in address else address}:{port}"
        print(f"Serving on {url} (docs at /docs), with data in {settings.root}", file=sys.stderr)
        if not ipaddress.ip_address(address).is_loopback:
            print("There are no keys: whoever can connect can read everything.", file=sys.stderr)
        config = uvicorn.Config(create_app(store, runner), timeout_graceful_shutdown=10)
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    """Bound before any work is resumed, so that a taken port fails at once and clearly."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    # Connections inherit this. Without it, each response on a reused one waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
