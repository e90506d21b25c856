"""A text file as blocks of whole lines, in UTF-8 with plain line ends."""

import codecs
from collections.abc import Iterator
from typing import NoReturn

from uoms.table_io.base.piecewise import NeedsWholeError, RereadError
from uoms.table_io.base.size_limits import LOCAL_LIMITS
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.decoding import find_encoding, not_valid, plain_text
from uoms.table_io.formats.files import reporting_damage
from uoms.table_io.pieces.streams import Content, open_unpacked

LONGEST_RECORD = 1 << 26


class LineBlocks:
    """The encoding is judged by `head`, and again with any later lines that it does not fit."""

    def __init__(self, content: Content, context: ReadContext, head: bytes, size: int) -> None:
        self._content, self._context, self._size = content, context, size
        self._evidence = _whole_lines(head)
        self.encoding, self.warnings = self._find_encoding()
        self._misfits: set[str] = set()

    def _find_encoding(self) -> tuple[str, tuple[str, ...]]:
        context = self._context
        return find_encoding(self._evidence, context.options.encoding, context.expected)

    def __iter__(self) -> Iterator[bytes]:
        decoder, rest, line = codecs.getincrementaldecoder(self.encoding)(), b"", 1
        for data in self._read():
            text = data
            if not (self.encoding == "utf-8" and data.isascii() and not decoder.getstate()[0]):
                try:
                    text = decoder.decode(data, final=not data).encode()
                except UnicodeError as error:
                    self._judge_again(error, line + rest.count(b"\n"))
            text = rest + text
            # A return at the very end may be the first half of a line end.
            end = max(text.rfind(b"\n"), text.rstrip(b"\r").rfind(b"\r")) + 1 if data else len(text)
            if len(rest := text[end:]) > LONGEST_RECORD:
                raise NeedsWholeError
            if block := plain_text(text[:end], self.encoding, line):
                line += block.count(b"\n")
                yield block

    def _read(self) -> Iterator[bytes]:
        """The last bytes are empty."""
        limits, total = self._context.limits, 0
        with open_unpacked(self._content) as (stream, compression, _):
            while True:
                with reporting_damage("compressed file" if compression else "text file"):
                    data = stream.read(self._size)
                # One's own files are limited only to protect the memory, which pieces do not fill.
                if compression and limits is not LOCAL_LIMITS:
                    limits.check_unpacked(total := total + len(data))
                yield data
                if not data:
                    return

    def _judge_again(self, error: UnicodeError, first_line: int) -> NoReturn:
        data, start = getattr(error, "object", b""), getattr(error, "start", 0)
        self._misfits.add(encoding := self.encoding)
        self._evidence += data[data.rfind(b"\n", 0, start) + 1 : start]
        self._evidence += _whole_lines(data[start:])
        self.encoding, self.warnings = self._find_encoding()
        if self.encoding in self._misfits:
            raise not_valid(encoding, first_line + data.count(b"\n", 0, start)) from None
        raise RereadError


def _whole_lines(data: bytes) -> bytes:
    return data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1] or data
