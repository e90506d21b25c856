"""Asks about the rows that teach most, and learns from the verdicts without refitting."""
