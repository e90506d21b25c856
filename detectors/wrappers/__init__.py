"""Adapters that put a detector of single rows on rescaled rows or on a series."""
