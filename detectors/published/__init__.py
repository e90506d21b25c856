"""The families and candidates of each published system, beyond the classic pool."""
