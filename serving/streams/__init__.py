"""A model that watches one machine: its rows, their scores and its incidents, with no database."""
