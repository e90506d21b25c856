"""Unusual days and weeks, by symbolic patterns. Nothing is stored."""
