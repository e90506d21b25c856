"""The UOMS_* variables of a service and its workers. docs/reference/options.md has each."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ByteSize,
    Field,
    IPvAnyNetwork,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_settings import NoDecode
from sqlalchemy import URL

from uoms.core.environment import FromEnvironment
from uoms.core.paths import expanded
from uoms.sql_io.urls import try_url

T = TypeVar("T")

_SOURCE_NAME = re.compile(r"[\w.-]{1,64}", re.ASCII)
_KEY_ID = re.compile("[0-9a-f]{32}|local")


class NamedQuery(BaseModel, frozen=True, extra="forbid", hide_input_in_errors=True):
    url: str = Field(repr=False)
    sql: str = Field(repr=False, pattern=r"\S")


class Settings(FromEnvironment):
    data_dir: Path = Path("uoms-data")
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    storage_url: str | None = None
    sources: Annotated[dict[str, str], NoDecode] = Field(default_factory=dict)
    queries: Annotated[dict[str, NamedQuery], NoDecode] = Field(default_factory=dict)
    source_keys: Annotated[dict[str, tuple[str, ...]], NoDecode] = Field(default_factory=dict)
    encryption_keys: Annotated[tuple[str, ...], NoDecode] = Field(default=(), repr=False)

    lease_seconds: float = Field(default=20, ge=1, le=3600)
    drain_seconds: float = Field(default=25, ge=0, le=86_400)
    keep_alive_seconds: int = Field(default=75, ge=1, le=86_400)
    readers: int = Field(default=2, ge=1)
    read_seconds: float = Field(default=1800, gt=0)
    query_seconds: float = Field(default=300, gt=0, le=86_400)
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    model_retention_days: float | None = Field(default=None, gt=0, le=36_500)
    score_retention_days: float | None = Field(default=None, gt=0, le=36_500)
    job_retention_days: float = Field(default=1, gt=0, le=36_500)
    model_cache_bytes: ByteSize = Field(default=ByteSize(128 << 20), ge=1)
    webhook_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = ()
    log_format: Literal["auto", "json", "text"] = "auto"

    max_upload_bytes: ByteSize = Field(default=ByteSize(2 << 30), ge=1)
    max_unpacked_bytes: ByteSize = Field(default=ByteSize(4 << 30), ge=1)
    max_cells: int = Field(default=200_000_000, ge=1)
    max_columns: int = Field(default=5_000, ge=1)
    max_json_depth: int = Field(default=32, ge=1, le=100)
    max_candidates: int = Field(default=300, ge=1, le=300)
    max_grid: int = Field(default=2500, ge=1)
    max_queued: int = Field(default=100, ge=1)
    max_streams: int = Field(default=2000, ge=1)
    max_stream_request_rows: int = Field(default=100_000, ge=1)
    stream_history_rows: int = Field(default=50_000, ge=1)
    metrics_streams: int = Field(default=1000, ge=0)
    metrics_names: bool = False
    max_requests_per_minute: int | None = Field(default=None, ge=1)

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, value: str | None) -> str | None:
        if value is not None:
            _parse_database(value)
        return value

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, value: str | None) -> str | None:
        if value is not None and _parse_url(value).drivername not in ("redis", "rediss"):
            raise ValueError("Give a Redis URL, such as redis://:password@host:6379/0")
        return value

    @field_validator("sources", mode="before")
    @classmethod
    def _read_sources(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        return json.loads(value) if value.lstrip().startswith("{") else dict(_pairs(value))

    @field_validator("sources")
    @classmethod
    def _check_sources(cls, value: dict[str, str]) -> dict[str, str]:
        if not all(_SOURCE_NAME.fullmatch(name) and place for name, place in value.items()):
            raise ValueError("Give names with places, such as plant=s3://bucket/logs,lab=/srv/lab")
        return value

    @field_validator("queries", mode="wrap")
    @classmethod
    def _read_queries(cls, value: object, validate: Callable[[object], T]) -> T:
        with suppress(ValueError):
            # Not strict, so that the SQL can span lines.
            return validate(json.loads(value, strict=False) if isinstance(value, str) else value)
        raise ValueError(
            'Give JSON such as {"expenses": {"url": "postgresql://user@host/database", '
            '"sql": "SELECT * FROM expenses"}}'
        )

    @field_validator("queries")
    @classmethod
    def _check_queries(cls, value: dict[str, T], info: ValidationInfo) -> dict[str, T]:
        if not all(map(_SOURCE_NAME.fullmatch, value)):
            raise ValueError('A name has up to 64 letters, digits, ".", "_" and "-"')
        if twice := sorted(value.keys() & info.data.get("sources", {})):
            raise ValueError(f'"{twice[0]}" is also in UOMS_SOURCES. Rename one')
        return value

    @field_validator("source_keys", mode="before")
    @classmethod
    def _read_source_keys(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if value.lstrip().startswith("{"):
            return json.loads(value)
        found: dict[str, list[str]] = {}
        for name, key in _pairs(value):
            found.setdefault(name, []).append(key)
        return found

    @field_validator("source_keys")
    @classmethod
    def _check_source_keys(
        cls, value: dict[str, tuple[str, ...]], info: ValidationInfo
    ) -> dict[str, tuple[str, ...]]:
        if not all(_KEY_ID.fullmatch(key) for keys in value.values() for key in keys):
            raise ValueError("Give source=ID,source=ID, with the ids that `uoms keys list` shows")
        # A slip in a name would leave the source that was meant open to every key.
        known = {*info.data.get("sources", ()), *info.data.get("queries", ())}
        if unknown := sorted(value.keys() - known):
            raise ValueError(f'"{unknown[0]}" is in neither UOMS_SOURCES nor UOMS_QUERIES')
        return value

    @field_validator("webhook_networks", "encryption_keys", mode="before")
    @classmethod
    def _read_list(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_shared_database(self) -> Self:
        if self.broker_url and self.database.get_backend_name() != "postgresql":
            raise ValueError(
                "UOMS_BROKER_URL is set, so workers need a database that they all reach. Set "
                "UOMS_DATABASE_URL to PostgreSQL, such as postgresql://user:password@host/uoms"
            )
        return self

    @property
    def root(self) -> Path:
        return expanded(self.data_dir).resolve()

    @property
    def files(self) -> str:
        return self.storage_url or str(self.root)

    @property
    def scratch(self) -> Path:
        return self.root / "incoming"

    @property
    def database(self) -> URL:
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.root / "uoms.db"))
        return _parse_database(self.database_url)


def _pairs(text: str) -> list[tuple[str, str]]:
    entries = (entry.partition("=") for entry in text.split(",") if entry.strip())
    return [(name.strip(), value.strip()) for name, _, value in entries]


def _parse_url(text: str) -> URL:
    return try_url(text) or URL.create("none")


def _parse_database(text: str) -> URL:
    url = _parse_url(text)
    if url.get_backend_name() == "postgresql":
        return url
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return URL.create("sqlite", database=str(expanded(url.database).resolve()))
    raise ValueError("Give postgresql://user:password@host/database, or sqlite:///file")
