"""A user's bytes to a typed table and its profile."""
