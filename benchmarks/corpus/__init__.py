"""The choice and the flags, on hundreds of tables."""
