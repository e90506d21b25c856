"""Data and processes that tests in several folders need."""
