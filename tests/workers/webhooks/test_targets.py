"""The guard, with a stand-in resolver and a stand-in transport. Nothing here opens a socket."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from ipaddress import ip_network

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.core.errors import InputError
from uoms.storage.webhooks.outbox import DeliveryAttempt
from uoms.workers.webhooks import posting
from uoms.workers.webhooks.targets import Targets, parse_url

URL = "https://hooks.example:8443/in?token=1"
ATTEMPT = DeliveryAttempt("d" * 32, 1, "w" * 32, URL, posting.new_secret(), "{}")
PUBLIC, PUBLIC_6 = "93.184.216.34", "2606:2800:220:1::1"


def resolving_to(*addresses, allowed=()):
    return Targets(list(map(ip_network, allowed)), lambda host: addresses)


def post(targets, answer=lambda request: httpx.Response(204)):
    sent = []
    transport = httpx.MockTransport(lambda request: sent.append(request) or answer(request))
    return posting.post(ATTEMPT, targets, transport).outcome, sent


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.169.254"),
        *("100.100.100.200", "192.0.0.192", "168.63.129.16", "224.0.0.1", "255.255.255.255"),
        *("::1", "::", "fe80::1%eth0", "fd00:ec2::254", "fec0::1", "ff0e::1", "::127.0.0.1"),
        *("::ffff:10.0.0.1", "64:ff9b::a9fe:a9fe", "64:ff9b:1::1", "2002:a00:1::", "2001::1"),
    ],
)
def test_a_private_address_is_refused_even_beside_a_public_one(address):
    for targets in (resolving_to(address), resolving_to(PUBLIC, address)):
        answer, sent = post(targets)
        assert "private or link-local" in answer
        assert not sent


def test_the_operator_allows_networks_one_by_one():
    assert post(resolving_to("10.1.2.3", allowed=["10.1.0.0/16"]))[0] == 204
    assert not post(resolving_to("169.254.169.254", allowed=["10.1.0.0/16"]))[1]


@pytest.mark.parametrize("address", [PUBLIC, PUBLIC_6])
def test_the_checked_address_is_the_one_used_and_each_attempt_checks_again(address):
    answers = iter([[address], ["10.0.0.1"]])
    targets = Targets([], lambda host: next(answers))
    status, (request,) = post(targets)
    assert (status, request.url.host, request.url.port) == (204, address, 8443)
    assert request.url.raw_path == b"/in?token=1"
    assert request.headers["Host"] == "hooks.example:8443"
    assert request.extensions["sni_hostname"] == "hooks.example"
    assert not post(targets)[1]


def test_a_redirect_is_not_followed():
    moved = httpx.Response(307, headers={"Location": "https://elsewhere.example/"})
    status, sent = post(resolving_to(PUBLIC), lambda request: moved)
    assert (status, len(sent)) == (307, 1)


def test_the_next_address_is_tried_if_one_cannot_be_reached():
    def answer(request):
        if request.url.host == PUBLIC_6:
            raise httpx.ConnectError("no route")
        return httpx.Response(200)

    assert post(resolving_to(PUBLIC_6, PUBLIC), answer)[0] == 200
    assert post(resolving_to(PUBLIC_6), answer)[0] == "The connection failed."
    assert "has no address" in post(resolving_to())[0]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Mon, 02 Mar 2026 04:00:00 GMT", 3600),
        ("Mon Mar  2 04:00:00 2026", 3600),
        ("Sun, 01 Mar 2026 04:00:00 GMT", 0),
        ("9" * 5000, float("inf")),
        *((each, 0) for each in ("", "-5", "soon", "nan", "Mon, 02 Mar 99999999999 04:00:00 GMT")),
    ],
)
def test_retry_after_is_read_as_seconds_or_a_date(header, seconds, monkeypatch):
    monkeypatch.setattr(posting, "now", lambda: datetime(2026, 3, 2, 3, tzinfo=UTC))
    busy = httpx.MockTransport(lambda request: httpx.Response(429, headers={"Retry-After": header}))
    assert posting.post(ATTEMPT, resolving_to(PUBLIC), busy) == (429, seconds)


def test_a_receiver_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(posting, "SECONDS", 0.05)
    assert "in time" in post(resolving_to(PUBLIC), lambda request: asyncio.sleep(3600))[0]


@pytest.mark.parametrize(
    "url",
    [
        "",
        "example.com/x",
        "file:///etc/passwd",
        "http://",
        "http://a:b@c.example",
        "http://a:0",
        "http://a:99999",
    ],
)
def test_only_plain_http_urls_are_taken(url):
    with pytest.raises(InputError, match='"url"'):
        parse_url(url)


@given(st.text(), st.sampled_from(["", "http://", "https://[", "http://xn--"]))
def test_any_text_is_a_url_or_is_refused(text, start):
    with suppress(InputError):
        assert resolving_to(PUBLIC).addresses(parse_url(start + text)) == [PUBLIC]
