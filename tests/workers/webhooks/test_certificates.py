"""A receiver on this machine, whose certificate only the system's store can vouch for."""

import ssl
from datetime import timedelta
from ipaddress import ip_address, ip_network

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.rig.receiver import receiving
from uoms.storage.values import now
from uoms.storage.webhooks.outbox import DeliveryAttempt
from uoms.workers.webhooks import posting
from uoms.workers.webhooks.targets import Targets


def self_signed(path):
    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    name, day = x509.Name.from_rfc4514_string("CN=receiver"), timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now() - day, now() + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return path


@pytest.mark.parametrize(("known", "outcome"), [(1, 204), (0, "The certificate is not trusted.")])
def test_a_certificate_in_the_systems_store_is_trusted(tmp_path, monkeypatch, known, outcome):
    files = [self_signed(tmp_path / name) for name in ("other.pem", "own.pem")]
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(files[1])
    # Not by SSL_CERT_FILE, which httpx itself would read.
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(
        ssl.SSLContext,
        "set_default_verify_paths",
        lambda own: own.load_verify_locations(files[known]),
    )
    monkeypatch.setattr(posting, "_tls_context", posting._tls_context.__wrapped__)
    with receiving(lambda request: (204, {}, b""), tls) as (url, _):
        attempt = DeliveryAttempt("d" * 32, 1, "w" * 32, url, posting.new_secret(), "{}")
        assert posting.post(attempt, Targets([ip_network("127.0.0.1")])).outcome == outcome
