"""Encrypts the webhooks' secrets with the operator's keys, which the database never holds."""

from collections.abc import Sequence

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from sqlalchemy import select
from sqlalchemy.orm import Session

from uoms.core.errors import InputError
from uoms.storage.webhooks.tables import WebhookRow

SECRET_PREFIX = "whsec_"
"""A secret starts with this, and an encrypted one never does."""


class SecretCipher:
    """The first key encrypts, and any of them decrypts. With none, secrets stay as they are."""

    def __init__(self, keys: Sequence[str] = ()) -> None:
        try:
            self._keys = [Fernet(key) for key in keys]
        except ValueError:
            raise InputError(
                "UOMS_ENCRYPTION_KEYS: Give keys of 32 bytes in Base64, with commas between them. "
                "Make one with: openssl rand -base64 32"
            ) from None

    def encrypt(self, secret: str) -> str:
        return self._keys[0].encrypt(secret.encode()).decode() if self._keys else secret

    def decrypt(self, stored: str) -> str | None:
        """Return None if the secret was encrypted with none of the keys."""
        return stored if stored.startswith(SECRET_PREFIX) else _decrypt(stored, self._keys)

    def encrypt_stored(self, session: Session) -> list[str]:
        """Bring every secret under the first key. Return the webhooks whose key is missing."""
        unreadable = []
        for row in session.scalars(select(WebhookRow)):
            if (secret := self.decrypt(row.secret)) is None:
                unreadable.append(row.id)
            elif _decrypt(row.secret, self._keys[:1]) is None:
                row.secret = self.encrypt(secret)
        return unreadable


def _decrypt(stored: str, keys: Sequence[Fernet]) -> str | None:
    try:
        return MultiFernet(keys).decrypt(stored.encode()).decode() if keys else None
    except InvalidToken:
        return None
