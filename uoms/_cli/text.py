"""Users' text on a terminal stays text: no escape sequence or markup in it takes effect."""

import sys


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)
