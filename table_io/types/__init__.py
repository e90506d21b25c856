"""Names the raw columns, and converts them to numbers, dates, booleans and categories."""
