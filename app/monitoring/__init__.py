"""Health checks, metrics and the request log."""
