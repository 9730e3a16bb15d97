"""The part of the dispatcher's status that the referee reads. It never leads to a finding."""

from typing import ClassVar

from protocol.codec import LARGEST
from protocol.warehouse import Message


class RobotStatus(Message, frozen=True):
    name: str
    activity: str
    node: int | None = None


class Status(Message, frozen=True):
    MAX_BYTES: ClassVar[int] = LARGEST

    run_id: str
    robots: tuple[RobotStatus, ...]
    closed: tuple[int, ...] = ()
