"""The dispatcher's link to the broker, for as long as it lasts: each command onto its topic."""

from collections.abc import Mapping

from agents.context import Context
from agents.dispatcher.boards import Board
from broker.bus import Connection
from controller.events import Command, ToRobot
from protocol import topics, vda5050
from protocol.codec import encode
from protocol.dialect import Dialect
from protocol.directory import Directory
from protocol.warehouse import (
    AisleAnswer,
    Backlog,
    Completion,
    OrderStatus,
    PodMove,
    PolicyAnswer,
    Removal,
    ReplenishmentStatus,
    RobotAnswer,
    Stock,
    Work,
)

_TOPIC_OF: dict[type, str] = {
    OrderStatus: topics.ORDER_STATUS,
    ReplenishmentStatus: topics.REPLENISHMENT_STATUS,
    Completion: topics.COMPLETION,
    Backlog: topics.BACKLOG,
    Stock: topics.STOCK,
    PolicyAnswer: topics.POLICY_ANSWER,
    RobotAnswer: topics.ROBOT_ANSWER,
    AisleAnswer: topics.AISLE_ANSWER,
    Removal: topics.REMOVAL,
    PodMove: topics.POD_MOVE,
}


class Outlet:
    def __init__(
        self, context: Context, link: Connection, directory: Directory, boards: Mapping[str, Board]
    ) -> None:
        self._context, self._link = context, link
        self._directory, self._boards = directory, boards

    def send(self, command: Command) -> None:
        if isinstance(command, ToRobot):
            self._to_vehicle(self._directory.declared[command.robot].dialect, command.message)
        elif isinstance(command, Work):
            self._boards[command.station].show(command)
        else:
            self.publish(_TOPIC_OF[type(command)], command)

    def publish(self, name: str, message: object, *, retain: bool = False) -> None:
        self._link.publish(self._context.topics.of(name), encode(message), 1, retain)

    def ask_for_state(self, dialect: Dialect) -> None:
        action = vda5050.Action("stateRequest", f"{self._context.id_prefix()}.where", "NONE")
        self._to_vehicle(dialect, vda5050.InstantActions([action]))

    def _to_vehicle(self, dialect: Dialect, message: vda5050.Header) -> None:
        kind = "order" if isinstance(message, vda5050.Order) else "instantActions"
        self._link.publish(dialect.topic(kind), dialect.write(message, self._context.clock.unix()))
