"""The error that users see as a message, with exit status 2 and no traceback."""


class InputError(Exception):
    """Something that the user gave cannot be used. The text names the file, place and cause."""
