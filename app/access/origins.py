"""Tells a request from this machine's user from one that a web page made them send."""

import ipaddress
import re

from starlette.datastructures import Headers

_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[0-9a-z.]+))(?::\d{1,5})?")


def is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name in ("localhost", "localhost.")


def foreign_header(headers: Headers) -> str | None:
    """Name the header, if any, that points at another site.

    Host shows DNS rebinding; Origin shows another site, even on another port of this machine.
    """
    host = headers.get("host", "localhost").lower()
    if not (found := _HOST.fullmatch(host)) or not is_loopback(found["v6"] or found["name"]):
        return "Host"
    own = (f"http://{host}", f"https://{host}")
    return None if all(each.lower() in own for each in headers.getlist("origin")) else "Origin"
