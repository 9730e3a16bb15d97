"""The errors that users see as a message, with no traceback."""


class InputError(Exception):
    """Something that the user gave cannot be used. The text names the file, place and cause."""


class RunError(Exception):
    """A run could not be made, though its input was good."""
