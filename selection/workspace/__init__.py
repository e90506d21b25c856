"""The folder that holds one selection, and the records in it."""
