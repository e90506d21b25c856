"""Faults planted in real business tables, some of both kept out of the detectors' design."""
