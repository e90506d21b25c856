"""Logs on standard error, one JSON object a line, each with the ids of what was under way."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any, Literal

from uoms.core.printing import printable

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}

_fields: ContextVar[dict[str, Any] | None] = ContextVar("log_fields", default=None)


@contextmanager
def context(**fields: Any) -> Iterator[None]:
    """Add fields to every line that is logged inside."""
    token = _fields.set((_fields.get() or {}) | fields)
    try:
        yield
    finally:
        _fields.reset(token)


def bind(**fields: Any) -> None:
    """Add fields to the enclosing log context, even from a thread that it started."""
    if (current := _fields.get()) is not None:
        current.update(fields)


class Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        extra = {name: value for name, value in vars(record).items() if name not in _BUILT_IN}
        fields, message = (_fields.get() or {}) | extra, record.getMessage()
        moment = datetime.fromtimestamp(record.created, UTC)
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            line = {
                "time": moment.isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "logger": record.name,
                "message": message,
            }
            return json.dumps(line | fields | ({"traceback": trace} if trace else {}), default=str)
        pairs = " ".join(f"{name}={value}" for name, value in fields.items())
        text = f"{moment.astimezone():%H:%M:%S} {record.levelname:7} {message} {pairs}".rstrip()
        return printable(text) + (f"\n{trace}" if trace else "")


def configure(style: Literal["auto", "json", "text"]) -> None:
    """Send the logs to standard error; `auto` is text on a terminal, and JSON anywhere else."""
    handler = logging.StreamHandler()
    as_json = style == "json" or (style == "auto" and not sys.stderr.isatty())
    handler.setFormatter(Formatter(as_json=as_json))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("uoms").setLevel(logging.INFO)
