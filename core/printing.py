"""Users' text on a terminal stays text: no escape sequence or line break in it takes effect."""


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
