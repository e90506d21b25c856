"""One module per algorithm, grouped by the idea behind it."""
