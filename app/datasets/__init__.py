"""Uploaded files and their profiles."""
