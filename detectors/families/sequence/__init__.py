"""Families that need a series: they read a row together with those before it."""
