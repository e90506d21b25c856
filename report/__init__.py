"""A result as people look at it, on the service's pages and in report.html."""
