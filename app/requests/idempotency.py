"""The header Idempotency-Key, by which a client can safely repeat a request."""

from uoms.core.errors import InputError

MAX_KEY_LENGTH = 255
KEY_REUSED = "This Idempotency-Key was used with other data or options. Use a new one."


def check_key_length(key: str | None) -> None:
    if key and len(key) > MAX_KEY_LENGTH:
        raise InputError(f"An Idempotency-Key has at most {MAX_KEY_LENGTH} characters.")
