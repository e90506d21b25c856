"""The plan of a model."""

from uoms.selection.workspace.records import Recipe

__all__ = ["Recipe"]
