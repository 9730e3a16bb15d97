"""The errors that users see as a message, with no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Something that the user gave cannot be used. The text names the file, place and cause."""


class RunError(Exception):
    """A run could not be made, though its input was good."""


@contextmanager
def needs_extra(extra: str, what: str) -> Iterator[None]:
    """Around the imports of an optional part."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"{what} needs {error.name}, which is not installed. "
            f"In a checkout, run: pip install -e '.[{extra}]'"
        ) from None
