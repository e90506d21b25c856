"""Sends one signed request, as the Standard Webhooks specification describes it."""

import asyncio
import base64
import secrets
import ssl
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from uoms.core.errors import InputError
from uoms.storage.values import now
from uoms.storage.webhooks.encryption import SECRET_PREFIX
from uoms.storage.webhooks.outbox import DeliveryAttempt, message_id
from uoms.workers.webhooks.targets import Targets, parse_url

SECONDS = 15.0
"""The limit is for the whole attempt, so that a receiver cannot hold it by answering slowly."""
_CONNECT_SECONDS = 5.0


class Answer(NamedTuple):
    outcome: int | str
    """The receiver's status, or why there is none."""
    retry_after: float = 0.0
    """The seconds for which the receiver asked to be left alone."""


def new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def post(
    attempt: DeliveryAttempt, targets: Targets, transport: httpx.AsyncBaseTransport | None = None
) -> Answer:
    try:
        addresses = targets.addresses(url := parse_url(attempt.url))
        return asyncio.run(asyncio.wait_for(_send(attempt, url, addresses, transport), SECONDS))
    except InputError as error:
        return Answer(str(error))
    except (TimeoutError, httpx.TimeoutException):
        return Answer("The receiver did not answer in time.")
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        return Answer("The certificate is not trusted." if untrusted else "The connection failed.")


def _seconds_in(retry_after: str) -> float:
    """Read the header Retry-After, which holds seconds or a date. Anything else is 0."""
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0.0
    return max(0.0, (moment.replace(tzinfo=moment.tzinfo or UTC) - now()).total_seconds())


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
) -> Answer:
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

        async def send_to(address: str) -> Answer:
            target = url.copy_with(host=address)
            request = httpx.Request(
                "POST", target, headers=headers, content=attempt.body, extensions=extensions
            )
            response = await sender.handle_async_request(request)
            await response.aclose()
            retry_after = _seconds_in(response.headers.get("retry-after", ""))
            return Answer(response.status_code, retry_after)

        for address in addresses[:-1]:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return await send_to(address)
        return await send_to(addresses[-1])
