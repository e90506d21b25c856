"""Measurements on public labelled data. docs/benchmarks.md gives the commands and results."""
