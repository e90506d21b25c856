"""Files and Python objects to columns of raw cells."""
