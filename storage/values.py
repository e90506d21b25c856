"""Ids, times and text, such that SQLite and PostgreSQL treat them alike."""

import re
import secrets
import time
from datetime import UTC, datetime

from sqlalchemy import DateTime, Dialect, Text
from sqlalchemy.types import TypeDecorator

ID_PATTERN = "[0-9a-f]{32}"

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def new_id() -> str:
    """Return an unguessable id. Ids sort by creation, so that one can be a list's cursor."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def is_id(text: str) -> bool:
    return re.fullmatch(ID_PATTERN, text) is not None


def now() -> datetime:
    return datetime.now(UTC)


def storable(text: str) -> str:
    """Replace NUL, which PostgreSQL refuses, and half a surrogate pair, which both refuse."""
    return _UNSTORABLE.sub("\N{REPLACEMENT CHARACTER}", text)


class AnyText(TypeDecorator[str]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and storable(value)


class UtcTime(TypeDecorator[datetime]):
    """Reads times as UTC: SQLite drops the zone, and PostgreSQL answers in the server's."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
