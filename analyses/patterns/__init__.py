"""Finds one sensor's unusual days or weeks by symbolic patterns (Carbone, 2014)."""
