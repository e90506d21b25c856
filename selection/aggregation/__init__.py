"""Several orders of the candidates into one."""
