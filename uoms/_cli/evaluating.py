"""The commands for evaluating."""

import typer

evaluating = typer.Typer()
