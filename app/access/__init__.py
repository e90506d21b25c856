"""Decides who may send requests, and how often."""
