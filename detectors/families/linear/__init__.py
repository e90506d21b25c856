"""Families that fit a linear or kernel description of the normal rows."""
