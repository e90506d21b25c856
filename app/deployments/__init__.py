"""Stable names that point at a version of a model."""
