"""The detectors and sources that a request may name."""
