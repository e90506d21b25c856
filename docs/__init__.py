"""The manual, and the scripts that write parts of it."""
