"""Families that score a row by what lies near it."""
