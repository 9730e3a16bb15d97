"""The part of the dispatcher's status that the referee reads. It only ever excuses a stall."""

from protocol.warehouse import Message


class RobotStatus(Message, frozen=True):
    name: str
    activity: str


class Status(Message, frozen=True):
    run_id: str
    robots: tuple[RobotStatus, ...]
