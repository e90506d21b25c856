"""The Python interface, which `uoms` re-exports."""
