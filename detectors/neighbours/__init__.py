"""Distances and nearest neighbours that do not depend on the batch."""
