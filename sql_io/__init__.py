"""A user's own database: the rows of a query in, and a table of scores out."""
