"""A list that stays sorted as things come and go."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")

Key = float | tuple[float, float]


class Ranking(Generic[T]):
    """Equals keep the order in which they came."""

    def __init__(self, key: Callable[[T], Key]) -> None:
        self._key = key
        self.items: list[T] = []

    def copy(self) -> "Ranking[T]":
        twin = Ranking(self._key)
        twin.items = self.items.copy()
        return twin

    def add(self, item: T) -> None:
        insort(self.items, item, key=self._key)

    def remove(self, item: T) -> None:
        del self.items[self.items.index(item, self.before(self._key(item)))]

    def before(self, key: Key) -> int:
        return bisect_left(self.items, key, key=self._key)

    def up_to(self, key: Key) -> list[T]:
        return self.items[: bisect_right(self.items, key, key=self._key)]
