"""Reads files and Python objects into columns of raw cells."""
