"""A run's measures over time."""

from protocol.warehouse import Status


class History:
    def __init__(self) -> None:
        self.times_s: list[float] = []

    def add(self, status: Status) -> None:
        self.times_s[-1:] = [status.measures.duration_s]
