"""Merges several orders of the candidates into one."""
