"""How VDA 5050 2.0 and 3.0 spell what 2.1 says. Each function changes a JSON object in place.

What is read may have any shape, so whatever is not as expected is left for the decoder to refuse.
"""

from collections.abc import Container, Iterator, Mapping
from typing import Any

Json = dict[str, Any]
Words = Mapping[str, str]


def _back(words: Words) -> dict[str, str]:
    return {new: old for old, new in words.items()}


# From 2.1 to 3.0.
_KEYS = {
    "agvPosition": "mobileRobotPosition",
    "positionInitialized": "localized",
    "batteryState": "powerSupply",
    "batteryCharge": "stateOfCharge",
    "eStop": "activeEmergencyStop",
    "resultDescription": "actionResult",
    "maxSpeed": "maximumSpeed",
}
_FACTSHEET_KEYS = {
    "agvKinematic": "mobileRobotKinematics",
    "agvClass": "mobileRobotClass",
    "maxLoadMass": "maximumLoadMass",
    "speedMin": "minimumSpeed",
    "speedMax": "maximumSpeed",
    "accelerationMax": "maximumAcceleration",
    "decelerationMax": "maximumDeceleration",
    "heightMin": "minimumHeight",
    "heightMax": "maximumHeight",
    "maxStringLens": "maximumStringLengths",
    "msgLen": "maximumMessageLength",
    "idLen": "maximumIdLength",
    "maxArrayLens": "maximumArrayLengths",
    "minOrderInterval": "minimumOrderInterval",
    "minStateInterval": "minimumStateInterval",
    "agvActions": "mobileRobotActions",
    "resultDescription": "actionResult",
    "agvGeometry": "mobileRobotGeometry",
    "set": "envelope2dId",
    "polygonPoints": "vertices",
}
_WORDS = {
    "actionType": {"initPosition": "initializePosition"},
    "operatingMode": {"TEACHIN": "TEACH_IN"},
    "connectionState": {"CONNECTIONBROKEN": "CONNECTION_BROKEN"},
    "errorType": {
        "validationError": "VALIDATION_FAILURE",
        "orderError": "OTHER_ORDER_ACTIVE",
        "orderUpdateError": "OUTDATED_ORDER_UPDATE",
        "noRouteError": "NO_ROUTE_TO_TARGET",
        "noOrderToCancel": "NO_ORDER_TO_CANCEL",
        "instantActionError": "INVALID_INSTANT_ACTION",
    },
    "agvKinematic": {
        "DIFF": "DIFFERENTIAL",
        "OMNI": "OMNIDIRECTIONAL",
        "THREEWHEEL": "THREE_WHEEL",
    },
    "navigationTypes": {"AUTONOMOUS": "FREELY_NAVIGATING"},
    "parameter": {"order.edges.maxSpeed": "order.edges.maximumSpeed"},
}
# Words that the other version lacks, and the nearest that it has.
_ONLY_IN_2 = {"eStop": {"AUTOACK": "REMOTE"}, "valueDataType": {"FLOAT": "NUMBER"}}
_ONLY_IN_3 = {
    "blockingType": {"SINGLE": "HARD"},
    "connectionState": {"HIBERNATING": "OFFLINE"},
    # A vehicle with a critical error stands, and will not finish its route.
    "errorLevel": {"URGENT": "WARNING", "CRITICAL": "FATAL"},
    "errorType": {
        "INVALID_ORDER_ACTION": "orderError",
        "UNSUPPORTED_PARAMETER": "orderError",
        "SAME_ORDER_UPDATE_ID": "orderUpdateError",
        "ORDER_UPDATE_FOLLOWING_CANCEL": "orderUpdateError",
        "START_NODE_OUT_OF_RANGE": "noRouteError",
        "UNKNOWN_MAP_ID": "noRouteError",
    },
}
_WORDS_TO_3 = _WORDS | _ONLY_IN_2
_WORDS_FROM_3 = {
    key: _back(_WORDS.get(key, {})) | _ONLY_IN_3.get(key, {}) for key in _WORDS | _ONLY_IN_3
}
_KEYS_FROM_3, _FACTSHEET_KEYS_FROM_3 = _back(_KEYS), _back(_FACTSHEET_KEYS)

_XY, _LOWER_XY = "allowedDeviationXY", "allowedDeviationXy"


def objects(parent: object, key: str) -> list[Json]:
    """The objects in the list under this key, if there is one."""
    items = parent.get(key) if isinstance(parent, dict) else None
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def mend(message: Json, topic: str) -> None:
    """Undo the liberties that vehicles and controllers of any version take."""
    if topic == "state":
        for key in ("nodeStates", "edgeStates", "actionStates"):
            if message.get(key) is None:
                message[key] = []
    elif topic == "instantActions" and "instantActions" in message:
        message.setdefault("actions", message["instantActions"])
    elif topic == "order":
        for position in _positions(message):
            if _LOWER_XY in position:
                position.setdefault(_XY, position[_LOWER_XY])


def to_2_0(message: Json, topic: str) -> None:
    if topic == "order":
        # The standard's text has one spelling, and the schema that vehicles were built on another.
        for position in _positions(message):
            if _XY in position:
                position[_LOWER_XY] = position[_XY]
    elif topic == "factsheet":
        _give_least_height(message)


def to_3_0(message: Json, topic: str, node_actions: Container[str | None]) -> None:
    """`node_actions` are the types of action that come in orders; all others are instant."""
    if topic == "order":
        for position in _positions(message):
            if (radius := position.get(_XY)) is not None:
                position[_XY] = {"a": radius, "b": radius, "theta": 0.0}
        for edge in message["edges"]:
            del edge["startNodeId"], edge["endNodeId"]
    elif topic == "instantActions":
        for action in message["actions"]:
            action["blockingType"] = "NONE"
    elif topic == "state":
        states = message["actionStates"]
        message["actionStates"], message["instantActionStates"] = (
            [state for state in states if (state.get("actionType") in node_actions) == ordered]
            for ordered in (True, False)
        )
        for error in objects(message, "errors"):
            _narrow(error)
    elif topic == "factsheet":
        _give_least_height(message)
        for action in objects(message.get("protocolFeatures"), "agvActions"):
            for key in ("pauseAllowed", "cancelAllowed"):
                action.setdefault(key, action.get("actionType") in node_actions)
    keys = _FACTSHEET_KEYS if topic == "factsheet" else _KEYS
    for part in _parts(message):
        _reword(part, _WORDS_TO_3)
        _rename(part, keys)


def from_3_0(message: Json, topic: str) -> None:
    """A message of version 2 comes through unchanged."""
    if topic == "order":
        for position in _positions(message):
            if isinstance(ellipse := position.get(_XY), dict):
                axes = [ellipse.get("a"), ellipse.get("b")]
                numbers = [axis for axis in axes if isinstance(axis, int | float)]
                position[_XY] = min(numbers) if numbers == axes else ellipse
        ids = [node.get("nodeId") for node in objects(message, "nodes")]
        for index, edge in enumerate(objects(message, "edges")):
            start, end, *_ = *ids[index : index + 2], "", ""
            edge.setdefault("startNodeId", start)
            edge.setdefault("endNodeId", end)
    elif topic == "state":
        if isinstance(states := message["actionStates"], list):
            states += objects(message, "instantActionStates")
        for error in objects(message, "errors"):
            if isinstance(name := error.get("errorType"), str) and name in _ONLY_IN_3["errorType"]:
                error.setdefault("errorDescription", name)
    keys = _FACTSHEET_KEYS_FROM_3 if topic == "factsheet" else _KEYS_FROM_3
    for part in _parts(message):
        _rename(part, keys)
        _reword(part, _WORDS_FROM_3)


def _positions(order: Json) -> list[Json]:
    found = (node.get("nodePosition") for node in objects(order, "nodes"))
    return [position for position in found if isinstance(position, dict)]


def _give_least_height(factsheet: Json) -> None:
    """Only 2.1 lets a factsheet leave it out."""
    if "heightMax" in (sizes := factsheet.get("physicalParameters", {})):
        sizes.setdefault("heightMin", sizes["heightMax"])


def _narrow(error: Json) -> None:
    """3.0 has several names for an `orderError`. What the error refers to tells them apart."""
    if error["errorType"] == "orderError":
        about = {reference["referenceKey"] for reference in objects(error, "errorReferences")}
        if "actionId" in about:
            error["errorType"] = "INVALID_ORDER_ACTION"
        elif about & {"nodeId", "edgeId"}:
            error["errorType"] = "VALIDATION_FAILURE"


def _parts(message: Json) -> Iterator[Json]:
    """Every object in a message, except in the values of parameters, which are the user's."""
    waiting = [message]
    while waiting:
        yield (part := waiting.pop())
        for key, value in part.items():
            if isinstance(value, dict) and key != "value":
                waiting.append(value)
            elif isinstance(value, list) and key != "value":
                waiting += (item for item in value if isinstance(item, dict))


def _rename(part: Json, keys: Words) -> None:
    for key in part.keys() & keys.keys():
        part[keys[key]] = part.pop(key)


def _reword(part: Json, words: Mapping[str, Words]) -> None:
    for key in part.keys() & words.keys():
        value, table = part[key], words[key]
        if isinstance(value, str):
            part[key] = table.get(value, value)
        elif isinstance(value, list):
            part[key] = [table.get(word, word) if isinstance(word, str) else word for word in value]
