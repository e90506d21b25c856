"""Converts text in any encoding to UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from uoms.core.errors import InputError
from uoms.table_io.base.table import Expected, training_reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp950", "cp949", "koi8_r"]
_HEAD_BYTES = 1 << 16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_NOT_A_TABLE = "Give a CSV, Excel, Parquet, JSON or .npy file."


class Decoded(NamedTuple):
    text: bytes
    encoding: str
    warnings: tuple[str, ...] = ()


def decode(data: bytes, given: str | None = None, expected: Expected | None = None) -> Decoded:
    """Decode as `given`, or else guess, helped by the training file's encoding and column names."""
    encoding, warnings = find_encoding(data, given, expected)
    try:
        text = data if data.isascii() and encoding == "utf-8" else data.decode(encoding).encode()
    except UnicodeError as error:
        raise not_valid(encoding, data.count(b"\n", 0, getattr(error, "start", 0)) + 1) from None
    return Decoded(plain_text(text, encoding), encoding, warnings)


def find_encoding(
    data: bytes, given: str | None, expected: Expected | None
) -> tuple[str, tuple[str, ...]]:
    """Give the encoding, and a warning if it is a guess."""
    if encoding := given or _marked_encoding(data):
        return encoding, ()
    if len(_CONTROL.findall(data[:4096])) > 2 + len(data[:4096]) / 100:
        raise InputError(f"The file holds binary data in no known table format. {_NOT_A_TABLE}")
    if _decodes(data, "utf-8") or _is_cut_utf8(data):
        return "utf-8", ()
    hint = training_reading(expected).encoding
    encoding = hint if hint in (*_LATIN, *_OTHER) and _decodes(data, hint) else _guess(data)
    encoding = _spelling_most(expected.types if expected else (), data, encoding)
    return encoding, (
        f"The file is not UTF-8 and was read as {encoding}. "
        "Set encoding if names or categories look wrong.",
    )


def not_valid(encoding: str, line: int) -> InputError:
    return InputError(
        f"Line {line} is not valid {encoding}: the file is cut off or in another encoding. "
        "Set encoding, or save the file as UTF-8."
    )


def plain_text(text: bytes, encoding: str, first_line: int = 1) -> bytes:
    """Give lines of UTF-8 plain ends, and take off marks and padding."""
    text = text.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text:
        # Fixed-width exports pad text with zero bytes; anywhere else they mean damage.
        text = re.sub(rb'(?<=[A-Za-z\x80-\xff])\0{1,255}(?=[",;|\t\n])', b"", text)
    if text.startswith(b"```"):
        text = re.sub(rb"(?m)^```\w*$", b"", text)
    if (position := text.find(b"\0")) >= 0:
        line = text.count(b"\n", 0, position) + first_line
        raise InputError(
            f"Line {line} holds a zero byte: the file is damaged, or is not {encoding} text. "
            "Export it again, or set encoding."
        )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of every digit and separator.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) <= len(head) / 100:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        return data.isascii() or bool(data.decode(encoding))
    except UnicodeDecodeError:
        return False


def _is_cut_utf8(data: bytes) -> bool:
    """Whether the text is UTF-8 but for a few bytes, so that a code page would garble the rest."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - broken >= 5 * broken


def _spelling_most(names: Collection[str], data: bytes, guess: str) -> str:
    """The code page in which the file spells most of the names; the guess wins a tie."""
    accented = [name for name in names if not name.isascii()]

    def spelt(encoding: str) -> int:
        head = data[:_HEAD_BYTES].decode(encoding, errors="replace")
        return sum(name in head for name in accented)

    ranked = sorted((guess, *_LATIN, *_OTHER), key=spelt, reverse=True) if accented else [guess]
    return next(encoding for encoding in ranked if encoding == guess or _decodes(data, encoding))


def _guess(data: bytes) -> str:
    # Digits say nothing about an encoding, and would drown the few words that do.
    found = dict.fromkeys(re.findall(rb"[@-{\x80-\xff]{1,200}", data[:4_000_000]))
    words = b" ".join([word for word in found if not word.isascii()][:2_000])
    high = len(re.findall(rb"[\x80-\xff]", words))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", words)))
    # Statistics cannot tell Latin code pages apart on a few words, so Western wins a tie.
    odd = {name: _oddities(words.decode(name)) for name in _LATIN if _decodes(data, name)}
    latin = min(odd, key=odd.__getitem__)
    if in_runs * 2 > high or (odd[latin] > 1 and high * 2 > len(words)):
        from charset_normalizer import from_bytes

        for match in from_bytes(words, cp_isolation=_OTHER):
            if _decodes(data, match.encoding):
                return match.encoding
    return latin


def _oddities(text: str) -> int:
    """How many characters are out of place in a word."""
    symbols = sum(not (c.isascii() or c.isalpha() or c in "°²³€£§–—\u2019\u00a0") for c in text)
    capitals = sum(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    return symbols + capitals + len(re.findall(r"[a-z][²³°£§][a-z]|[ŠŽšžŸƒˆ]", text))
