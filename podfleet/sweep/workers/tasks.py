"""What goes to a worker, and what comes back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

Runner = Callable[[Iterable[bytes]], Iterator[tuple[int, Any]]]
"""Takes pickled calls, and gives the index and the outcome of each as it ends."""


@dataclass(frozen=True, slots=True)
class Failure:
    """The outcome of a call that raised, or whose process died."""

    reason: str
    is_bad_input: bool = False
