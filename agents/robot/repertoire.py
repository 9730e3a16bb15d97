"""Which actions one vehicle has, and what its profile calls them."""

from dataclasses import dataclass

from agents.robot.actions import MAX_ID_LENGTH
from protocol.profile import POD, ActionSpec, Profile
from protocol.vda5050 import Action, Load

LOAD_TYPE = "pod"


@dataclass(frozen=True, slots=True)
class Repertoire:
    profile: Profile
    lifts: bool = True
    relocates: bool = True
    charges: bool = False

    def load_after(self, action: Action) -> Load | None:
        """What a pick leaves it with, or `None` for a drop. Else raises `ValueError`."""
        pick, drop, kind = self.profile.pick, self.profile.drop, action.action_type
        if not self.lifts:
            raise ValueError("it has no lift, and so no node actions")
        if kind not in (pick.type, drop.type):
            raise ValueError(
                f"{kind!r} is not a node action; there are {pick.type} and {drop.type}"
            )
        given = {parameter.key: parameter.value for parameter in action.action_parameters or ()}
        if kind != pick.type or (kind == drop.type and not _fixed(pick).items() <= given.items()):
            return None
        for key in _fixed(pick):
            if key not in given:
                raise ValueError(f"{kind} needs the parameter {key}")
        id_key = next((key for key, value in pick.parameters if value == POD), "loadId")
        load = Load(given.get(id_key), given.get("loadType", LOAD_TYPE))
        for key, text in ((id_key, load.load_id), ("loadType", load.load_type)):
            if text is not None and not (isinstance(text, str) and len(text) <= MAX_ID_LENGTH):
                raise ValueError(f"{kind}: {key} must be text of up to {MAX_ID_LENGTH} characters")
        return load


def _fixed(spec: ActionSpec) -> dict[str, object]:
    """Where a pick and a drop have one name, these parameters tell them apart."""
    return {key: value for key, value in spec.parameters if value != POD}
