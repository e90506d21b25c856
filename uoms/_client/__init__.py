"""A service's routes in Python, which `uoms` re-exports."""
