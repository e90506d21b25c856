"""Addresses that are told when a selection ends."""
