"""Measures the scheduling of units, apart from their work."""
