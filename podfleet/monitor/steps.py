"""Work that can be done a little at a time, so that it holds up no event loop."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")

Steps = Generator[None, None, T]
"""It yields wherever other tasks may run, and returns its result."""


def finished(steps: Steps[T]) -> T:
    """The result, with no pause."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: T = end.value
            return result
