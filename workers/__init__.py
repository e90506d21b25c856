"""Runs the service's selections, and records how they go."""
