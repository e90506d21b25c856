"""Families that average many weak, random detectors."""
