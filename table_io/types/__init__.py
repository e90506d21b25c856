"""Raw cells to numbers, dates, booleans and categories."""
