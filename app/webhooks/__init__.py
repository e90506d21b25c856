"""Addresses that are told when a selection ends, or an incident opens or closes."""
