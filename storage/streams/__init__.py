"""Stores the streams of deployments: their state, their kept rows and their incidents."""
