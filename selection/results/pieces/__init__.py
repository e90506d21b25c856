"""Scoring a file of any length, one piece at a time."""
