"""Detectors of rows that are odd in their context: their group, their date, their other cells."""
