"""Keeping the garbage collector out of the way of a long file."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Millions of objects that all live on would be searched for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This makes them old without a search.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
