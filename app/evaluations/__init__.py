"""Detectors judged by the times of known failures."""
