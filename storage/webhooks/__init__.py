"""Stores where an owner wants to hear of ended selections, and what is still to be sent there."""
