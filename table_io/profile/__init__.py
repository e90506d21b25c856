"""What each column is for, and whether the rows form a series."""
