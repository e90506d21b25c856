"""Sends one signed request, as the Standard Webhooks specification describes it."""

import asyncio
import base64
import secrets
import ssl
from contextlib import suppress
from functools import cache
from importlib.metadata import version

import httpx
from standardwebhooks import Webhook

from uoms.core.errors import InputError
from uoms.storage.values import now
from uoms.storage.webhooks.outbox import DeliveryAttempt, message_id
from uoms.workers.webhooks.targets import Targets, parse_url

SECONDS = 15.0
"""The limit is for the whole attempt, so that a receiver cannot hold it by answering slowly."""
_CONNECT_SECONDS = 5.0


def new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def post(
    attempt: DeliveryAttempt, targets: Targets, transport: httpx.AsyncBaseTransport | None = None
) -> int | str:
    """Post an attempt, and return the receiver's status or why there is none."""
    try:
        addresses = targets.addresses(url := parse_url(attempt.url))
        return asyncio.run(asyncio.wait_for(_send(attempt, url, addresses, transport), SECONDS))
    except InputError as error:
        return str(error)
    except (TimeoutError, httpx.TimeoutException):
        return "The receiver did not answer in time."
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        return "The certificate is not trusted." if untrusted else "The connection failed."


@cache
def _tls_context() -> ssl.SSLContext:
    """Trust the system's certificates too, which is where a company keeps its own."""
    (context := httpx.create_ssl_context()).load_default_certs()
    return context


async def _send(
    attempt: DeliveryAttempt,
    url: httpx.URL,
    addresses: list[str],
    transport: httpx.AsyncBaseTransport | None,
) -> int:
    identifier, moment = message_id(attempt.delivery_id), now()
    headers = {
        "Host": url.netloc.decode(),
        "Content-Type": "application/json",
        "User-Agent": f"uoms/{version('uoms')}",
        "webhook-id": identifier,
        "webhook-timestamp": str(int(moment.timestamp())),
        "webhook-signature": Webhook(attempt.secret).sign(identifier, moment, attempt.body),
    }
    # The certificate is still checked against the name.
    extensions = {
        "sni_hostname": url.raw_host.decode(),
        "timeout": httpx.Timeout(SECONDS, connect=_CONNECT_SECONDS).as_dict(),
    }

    # A bare transport follows no redirect and takes no proxy from the environment.
    async with transport or httpx.AsyncHTTPTransport(verify=_tls_context()) as sender:

        async def send_to(address: str) -> int:
            target = url.copy_with(host=address)
            request = httpx.Request(
                "POST", target, headers=headers, content=attempt.body, extensions=extensions
            )
            response = await sender.handle_async_request(request)
            await response.aclose()
            return response.status_code

        for address in addresses[:-1]:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return await send_to(address)
        return await send_to(addresses[-1])
