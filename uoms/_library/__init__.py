"""The Python interface, which `uoms` re-exports."""

from table_io.errors import InputError
from uoms._library.model import Model, load
from uoms._library.selection import Selection, select

__all__ = ["InputError", "Model", "Selection", "load", "select"]
