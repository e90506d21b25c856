"""Applies the metrics to each detector, of given scores or of a selection, and ranks them."""
