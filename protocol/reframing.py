"""The poses in a message, from a vehicle's map to the floor's and back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from protocol import vda5050 as vda
from protocol.profile import Frame


class _Pose(vda.Part):
    x: vda.Number
    y: vda.Number
    theta: vda.Number
    map_id: str


class Reframing(NamedTuple):
    """One direction. A pose on any map but `source` keeps its numbers."""

    source: str
    move: Callable[[float, float, float], tuple[float, float, float]]
    map_ids: dict[str, str]

    def message(self, message: vda.H) -> vda.H:
        """A copy of the message, if it has poses."""
        changes: dict[str, Any] = {}
        if isinstance(message, vda.State | vda.Visualization):
            changes["agv_position"] = self._pose(message.agv_position)
        elif isinstance(message, vda.Order):
            changes["nodes"] = [
                replace(node, node_position=self._pose(node.node_position))
                for node in message.nodes
            ]
        elif isinstance(message, vda.InstantActions):
            changes["actions"] = [self._action(action) for action in message.actions]
        return replace(message, **changes) if changes else message

    def _pose(self, at: vda.Position | vda.NodePosition | _Pose | None) -> Any:
        if at is None:
            return None
        map_id = self.map_ids.get(at.map_id, at.map_id)
        if at.map_id != self.source:
            return replace(at, map_id=map_id)
        x, y, theta = self.move(at.x, at.y, at.theta or 0.0)
        return replace(at, x=x, y=y, theta=None if at.theta is None else theta, map_id=map_id)

    def _action(self, action: vda.Action) -> vda.Action:
        if action.action_type != "initPosition":
            return action
        given = {parameter.key: parameter.value for parameter in action.action_parameters or ()}
        try:
            pose = msgspec.convert(given, _Pose, strict=False)
        except msgspec.ValidationError:
            return action  # The vehicle refuses it, and says why.
        given |= msgspec.to_builtins(self._pose(pose))
        return replace(action, action_parameters=[vda.ActionParameter(*p) for p in given.items()])


def reframings(frame: Frame, floor_id: str) -> tuple[Reframing, Reframing]:
    """To the floor, and from it."""
    own = frame.map_id or floor_id
    # The vehicle may have another map that happens to have the floor's name.
    inward = {floor_id: f"{floor_id}, not {own}", own: floor_id}
    outward = {inside: outside for outside, inside in inward.items()}
    return Reframing(own, frame.to_floor, inward), Reframing(floor_id, frame.from_floor, outward)
