"""Stationarity and redundancy of a series' sensors."""
