"""Runs steps in child processes that can be killed."""
