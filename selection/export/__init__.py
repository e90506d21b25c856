"""Fitted candidates to a model with a threshold."""
