"""Trains the stacker's network on labelled tables."""
