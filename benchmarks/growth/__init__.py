"""Whether drift, review and the lists are slower with ten times the stored rows."""
