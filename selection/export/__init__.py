"""Turns fitted candidates into a model that scores all the rows."""
