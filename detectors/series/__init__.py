"""Prepared rows in time order, and what every detector of them keeps."""
