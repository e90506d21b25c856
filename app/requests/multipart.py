"""A multipart body, with its file written straight to a spool.

Starlette's own form reader would first copy a file of any size to the system's temporary folder.
"""

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from uoms.app.requests.spool import Spool
from uoms.core.errors import InputError, TooLargeError
from uoms.storage.values import storable
from uoms.table_io.base.size_limits import in_units

MAX_FORM_BYTES = 1 << 20
"""The limit on everything in a form but its file."""

_ONE_FILE = 'Send one file, as the field "file" (curl: -F file=@data.csv).'
_DAMAGED = "The multipart body is damaged or cut off. Let your HTTP library set Content-Type."


class MultipartForm:
    def __init__(self, content_type: str, spool: Spool) -> None:
        self.fields: list[tuple[str, str]] = []
        self.filename: str | None = None
        self._spool, self._received, self._complete = spool, 0, False
        self._header, self._value, self._disposition = b"", b"", b""
        self._field: tuple[str, bytearray] | None = None
        if not (boundary := parse_options_header(content_type)[1].get(b"boundary")):
            raise InputError(_DAMAGED)
        try:
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": self._on_header_name,
                    "on_header_value": self._on_header_value,
                    "on_header_end": self._on_header_end,
                    "on_headers_finished": self._on_part_start,
                    "on_part_data": self._on_part_data,
                    "on_part_end": self._on_part_end,
                    "on_end": self._on_end,
                },
            )
        except FormParserError:
            raise InputError(_DAMAGED) from None

    def write(self, chunk: bytes) -> None:
        try:
            self._parser.write(chunk)
        except FormParserError:
            raise InputError(_DAMAGED) from None
        self._received += len(chunk)
        if self._received - self._spool.size > MAX_FORM_BYTES:
            raise TooLargeError(
                f"The form's fields are larger than {in_units(MAX_FORM_BYTES)}. {_ONE_FILE}"
            )

    def finish(self) -> None:
        if self._received and not self._complete:
            raise InputError(_DAMAGED)

    def _on_header_name(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def _on_header_end(self) -> None:
        if self._header.lower() == b"content-disposition":
            self._disposition = self._value
        self._header = self._value = b""

    def _on_part_start(self) -> None:
        options = parse_options_header(self._disposition)[1]
        self._disposition, name = b"", _text(options.get(b"name", b""))
        is_file = b"filename" in options
        if is_file != (name == "file") or (is_file and self.filename is not None):
            raise InputError(_ONE_FILE)
        if is_file:
            self.filename = storable(_text(options[b"filename"]))
        self._field = None if is_file else (name, bytearray())

    def _on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._field is None:
            self._spool.write(data[start:end])
        else:
            self._field[1].extend(data[start:end])

    def _on_part_end(self) -> None:
        if self._field is not None:
            self.fields.append((self._field[0], _text(self._field[1])))

    def _on_end(self) -> None:
        self._complete = True


def _text(data: bytes | bytearray) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
