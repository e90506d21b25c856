"""Files that are too large to hold, read one piece at a time."""
