"""A service's routes in Python, which `uoms` re-exports."""

from uoms._client.client import Client
from uoms._client.connection import ServiceError
from uoms._client.selection import RemoteSelection

__all__ = ["Client", "RemoteSelection", "ServiceError"]
