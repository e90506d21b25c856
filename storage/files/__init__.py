"""Keeps and finds files, through fsspec."""
