"""What every route shares: reading a request, and writing its response or its error."""
