"""Where a model's threshold goes."""
