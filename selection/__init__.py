"""Choosing among candidates without labels. Knows no database or HTTP."""
