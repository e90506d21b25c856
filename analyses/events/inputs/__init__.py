"""Reads the events and the scores, in the forms that people keep them in, onto one time axis."""
