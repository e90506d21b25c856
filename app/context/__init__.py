"""What every route is given: the service, and the caller who owns the request."""
