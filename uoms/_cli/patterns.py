"""The commands for patterns."""

import typer

patterns = typer.Typer()
