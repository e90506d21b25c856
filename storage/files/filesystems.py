"""Turns an operator's URL into an fsspec file system."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import fsspec
from fsspec.core import split_protocol

from uoms.core.errors import InputError

_FOLDER = (None, "file", "local")
_S3 = ("s3", "s3a")
_S3_CONFIG = {
    "connect_timeout": 5,
    "max_pool_connections": 32,
    "retries": {"mode": "standard", "total_max_attempts": 2},
}


class Location(NamedTuple):
    filesystem: fsspec.AbstractFileSystem
    root: str
    is_folder: bool


def real_path(path: str | os.PathLike[str]) -> str:
    """Follow a local path's links, and write it with forward slashes, as a bucket's paths are."""
    return os.path.realpath(path).replace(os.sep, "/")


def locate(url: str, setting: str) -> Location:
    protocol, path = split_protocol(url)
    if protocol in _FOLDER:
        local = fsspec.filesystem("file")
        return Location(local, real_path(local._strip_protocol(url)), is_folder=True)
    if protocol not in _S3 or not path.strip("/"):
        raise InputError(f"{setting}: Give a folder, or s3://bucket/prefix.")
    try:
        # Other machines write to the same bucket, so a remembered listing would be wrong.
        filesystem, root = fsspec.url_to_fs(
            url, use_listings_cache=False, config_kwargs=_S3_CONFIG | _for_other_providers()
        )
    except ImportError:
        raise InputError(f"{setting}: S3 needs the s3 extra: pip install '.[s3]'.") from None
    return Location(filesystem, root.rstrip("/"), is_folder=False)


def _for_other_providers() -> dict[str, str]:
    """Leave out the checksums that botocore adds for AWS, which Google and others refuse."""
    elsewhere = os.getenv("AWS_ENDPOINT_URL_S3") or os.getenv("AWS_ENDPOINT_URL")
    if elsewhere and not os.getenv("AWS_REQUEST_CHECKSUM_CALCULATION"):
        return {"request_checksum_calculation": "when_required"}
    return {}


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Sort the errors of s3fs and the libraries under it as the file stores' contract asks."""
    try:
        yield
    except Exception as error:
        cause = str(error) or type(error).__name__
        if _is_transient(error):
            raise ConnectionError(errno.EIO, cause) from error
        if isinstance(error, OSError):
            raise
        raise OSError(errno.EIO, cause) from error


def _is_transient(error: Exception) -> bool:
    """Tell a transient fault by its name: those libraries are optional and share no base class."""
    answer = getattr(error.__cause__, "response", None)
    metadata = answer.get("ResponseMetadata", {}) if isinstance(answer, dict) else {}
    if metadata.get("HTTPStatusCode", 0) >= 500:
        return True
    names = " ".join(kind.__name__ for kind in type(error).__mro__)
    return any(word in names for word in ("Connection", "Timeout", "HTTPClient", "Payload"))
