"""Database URLs as users write them. No error quotes one, since it may hold a password."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from uoms.core.errors import InputError
from uoms.core.paths import expanded

# Without these, a server that vanishes is waited for during a quarter of an hour.
POSTGRES_DEFAULTS = {
    "application_name": "uoms",
    "client_encoding": "utf8",
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "tcp_user_timeout": 15_000,
}

_SEVERAL_HOSTS = re.compile(
    r"(?P<start>postgres[\w+]*://(?:[^/@]*@)?)(?P<hosts>[^/@?,]+(?:,[^/@?,]+)+)(?P<rest>/[^@]*|)"
)
_SECRET_PARAMETER = re.compile(r"pass|pwd|secret|token|key$|credential", re.IGNORECASE)
_SECRET_IN_CONNECTION_STRING = re.compile(r"(?:password|pwd)\s*=\s*([^;\s]+)", re.IGNORECASE)


def try_url(given: str | URL) -> URL | None:
    """Parse a URL. PostgreSQL gets the driver that is installed with us, whichever it names."""
    with suppress(ArgumentError, ValueError):
        url = _with_several_hosts(given) or make_url(given)
        is_postgres = url.get_backend_name() in ("postgres", "postgresql")
        return url.set(drivername="postgresql+psycopg") if is_postgres else url
    return None


def _with_several_hosts(given: str | URL) -> URL | None:
    """Read libpq's host1:5432,host2:5433, which SQLAlchemy takes only as parameters."""
    if not isinstance(given, str) or not (found := _SEVERAL_HOSTS.fullmatch(given)):
        return None
    parts = [make_url(f"postgresql://{each}") for each in found["hosts"].split(",")]
    hosts, ports = ([str(getattr(p, name) or "") for p in parts] for name in ("host", "port"))
    url = make_url(found["start"] + found["rest"])
    return url.update_query_dict({"host": ",".join(hosts), "port": ",".join(ports)})


def parse_url(given: object) -> URL:
    """Check text or a SQLAlchemy `URL`. A SQLite file's path becomes absolute."""
    given = given.strip() if isinstance(given, str) else given
    if not isinstance(given, str | URL) or (url := try_url(given)) is None:
        raise InputError(
            "The database URL cannot be read. Give one such as "
            "postgresql://user:password@host/database or sqlite:///file.db."
        )
    if url.get_backend_name() == "sqlite":
        return url.set(database=str(_sqlite_path(url)))
    if isinstance(given, str) and _is_cut_in_its_password(given, url):
        raise InputError('The database URL has an "@" out of place. In a password, write it %40.')
    return url


def _is_cut_in_its_password(text: str, url: URL) -> bool:
    """Whether the end of a password was taken for the host, which errors would then quote."""
    after_the_user = text.split(":", 2)[-1]
    in_a_parameter = re.search(r"\?\w+=", f"{url.username}:{url.password}")
    return bool(in_a_parameter) or (url.password is not None and after_the_user.count("@") > 1)


def _sqlite_path(url: URL) -> Path:
    name = url.database or ""
    name = name.removeprefix("file:") if "uri" in url.query else name
    if name in ("", ":memory:") or not name.isprintable() or url.host:
        raise InputError(
            "The SQLite URL names no file. Give sqlite:///file.db, or sqlite:////data/file.db "
            "for an absolute path."
        )
    return expanded(name).resolve()


def database_files(url: URL) -> list[Path]:
    """List the file of a parsed URL, if it is SQLite's."""
    return [Path(str(url.database))] if url.get_backend_name() == "sqlite" else []


def without_secrets(message: str, url: URL) -> str:
    """Mask the URL's password, and any that its parameters hold, in a driver's message."""
    secrets = {str(url.password or "")}
    for name, values in url.normalized_query.items():
        secrets.update(values if _SECRET_PARAMETER.search(name) else ())
        secrets.update(_SECRET_IN_CONNECTION_STRING.findall(";".join(values)))
    spellings = {each for secret in secrets if secret for each in (secret, quote(secret, safe=""))}
    for secret in sorted(spellings, key=len, reverse=True):
        # Only whole words, or a password of one letter would leave nothing to read.
        message = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", message)
    return message
