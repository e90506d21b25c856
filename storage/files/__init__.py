"""Where files are kept and found, through fsspec."""
