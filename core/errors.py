"""The errors for anything a user can put right."""


class InputError(ValueError):
    """A file, table or option cannot be used. The message says why, and what to do."""


class TooLargeError(InputError):
    """A file has more bytes than a limit allows, as it is or once unpacked."""
