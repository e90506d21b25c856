"""Any value as strict JSON."""

from typing import Any

import pydantic_core


def to_json(value: object) -> str:
    """Write NaN as null, times in ISO 8601, and floats with every digit."""
    written = pydantic_core.to_json(value, inf_nan_mode="null", bytes_mode="hex", fallback=_plain)
    return written.decode()


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
