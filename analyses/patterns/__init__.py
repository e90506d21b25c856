"""Unusual days or weeks of one sensor, by symbolic patterns: from a table to a report."""
