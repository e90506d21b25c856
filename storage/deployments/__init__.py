"""Stable names for models: their versions, their refits and the scores that they served."""
