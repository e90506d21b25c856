"""The routes of patterns."""
