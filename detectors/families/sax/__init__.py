"""Frames as SAX words, and the patterns that a vote elects among them (Carbone, 2014).

The family `SymbolicPatterns` and `analyses.patterns` both run on this.
"""
