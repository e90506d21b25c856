"""The one error for anything a user can put right."""


class InputError(ValueError):
    """A file, table or option cannot be used. The message says why, and what to do."""
