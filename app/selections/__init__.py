"""Selections: starting them, following them, and reading their results."""
