"""Checks where a webhook may go. A user's URL must be no way into the operator's network."""

import socket
from collections.abc import Callable, Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

import httpx

from uoms.core.errors import InputError

Address = IPv4Address | IPv6Address
Resolver = Callable[[str], Sequence[str]]

_NAT64, _GLOBAL_UNICAST = ip_network("64:ff9b::/96"), ip_network("2000::/3")
# Python before 3.11.10 takes most of the first for public, and the second is Azure's host agent.
_ALSO_PRIVATE = ip_network("192.0.0.0/24"), ip_network("168.63.129.16/32")


def resolve(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 1 << 16
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable or url.port == 0:
        raise InputError('"url" must be a full URL, such as https://example.com/hooks/uoms.')
    if url.userinfo:
        raise InputError('"url" must hold no user or password. Check the signature instead.')
    return url


class Targets:
    def __init__(
        self, allowed: Sequence[IPv4Network | IPv6Network], resolver: Resolver = resolve
    ) -> None:
        self._allowed, self._resolve = allowed, resolver

    def addresses(self, url: httpx.URL) -> list[str]:
        """Return the checked addresses. Connect to these: by then the name could mean another."""
        host = url.raw_host.decode()
        try:
            found = [ip_address(each) for each in dict.fromkeys(self._resolve(host))]
        except (OSError, ValueError):
            found = []
        if not found:
            raise InputError(f'The host "{host:.100}" has no address. Check its spelling.')
        if not all(map(self._allows, found)):
            raise InputError(
                f'The host "{host:.100}" has a private or link-local address. The operator can '
                "allow its network with UOMS_WEBHOOK_NETWORKS."
            )
        return list(map(str, found))

    def _allows(self, given: Address) -> bool:
        address = _embedded_ipv4(given)
        return _is_public(address) or any(address in network for network in self._allowed)


def _embedded_ipv4(address: Address) -> Address:
    """Return the IPv4 address that an IPv6 one stands for, or else the address itself."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: Address) -> bool:
    if address.version == 6 and address not in _GLOBAL_UNICAST:
        return False
    special = address.is_multicast or any(address in network for network in _ALSO_PRIVATE)
    return address.is_global and not special
