"""Who is waiting for whom."""


class Waiters:
    def __init__(self) -> None:
        self._for: dict[str, set[str]] = {}

    def __contains__(self, robot: str) -> bool:
        return robot in self._for

    def add(self, waiter: str, robot: str | None) -> None:
        if robot is not None:
            self._for.setdefault(robot, set()).add(waiter)

    def of(self, robot: str) -> set[str]:
        return self._for.get(robot) or set()

    def pop(self, robot: str) -> list[str]:
        """All who have waited for `robot` since the last call. Some may no longer do so."""
        return sorted(self._for.pop(robot)) if robot in self._for else []
