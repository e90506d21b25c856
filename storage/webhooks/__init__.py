"""Stores where an owner wants to hear of events, and what is still to be sent there."""
