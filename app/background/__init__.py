"""Work that an API process does between requests."""
