"""What the vehicle says of itself."""

from typing import Any

from agents.robot.actions import MAX_ID_LENGTH, MAX_INSTANT_ACTIONS
from agents.robot.checks import MAX_ACTIONS, MAX_MESSAGE_BYTES, MAX_NODES, MIN_SPEED
from agents.robot.vehicle import MAX_ERRORS
from protocol.motion import Limits
from protocol.vda5050 import Factsheet

LOAD_TYPE = "pod"

# The standard demands these two figures. The emulation uses neither.
_HEIGHT_M = 0.4
_LOAD_KG = 500

_OPTIONAL_FIELDS = {
    "order.nodes.nodePosition": "REQUIRED",
    "order.nodes.nodePosition.theta": "SUPPORTED",
    "order.nodes.nodePosition.allowedDeviationXY": "SUPPORTED",
    "order.edges.maxSpeed": "SUPPORTED",
}


def _parameter(key: str, kind: str = "STRING", *, optional: bool = False) -> dict[str, Any]:
    return {"key": key, "valueDataType": kind, "isOptional": optional}


def _action(name: str, scope: str, text: str, *parameters: dict[str, Any]) -> dict[str, Any]:
    # `blockingTypes` is left out, because no value of it passes the official schema.
    return {
        "actionType": name,
        "actionDescription": text,
        "actionScopes": [scope],
        "actionParameters": parameters,
    }


_ACTIONS = (
    _action(
        "pick",
        "NODE",
        "Lifts a load. Always blocks as HARD.",
        _parameter("stationType"),
        _parameter("loadType"),
        _parameter("loadId", optional=True),
    ),
    _action("drop", "NODE", "Lowers the load. Always blocks as HARD."),
    _action("cancelOrder", "INSTANT", "Brakes at once, and may stop between nodes."),
    _action("startPause", "INSTANT", "Brakes at once, and holds the lift."),
    _action("stopPause", "INSTANT", "Goes on after a pause."),
    _action("stateRequest", "INSTANT", "Sends a state."),
    _action("factsheetRequest", "INSTANT", "Sends this factsheet."),
    _action(
        "initPosition",
        "INSTANT",
        "Sets the pose of an idle vehicle.",
        *(_parameter(key, "FLOAT") for key in ("x", "y", "theta")),
        *(_parameter(key) for key in ("mapId", "lastNodeId")),
    ),
)


def factsheet(limits: Limits, state_interval_s: float) -> Factsheet:
    return Factsheet(
        type_specification={
            "seriesName": "podfleet",
            "seriesDescription": "An emulated pod carrier. It drives forwards in straight lines "
            "and turns on the spot. It rejects edges with actions, a trajectory or an orientation.",
            "agvKinematic": "DIFF",
            "agvClass": "CARRIER",
            "maxLoadMass": _LOAD_KG,
            "localizationTypes": ["GRID"],
            "navigationTypes": ["VIRTUAL_LINE_GUIDED"],
        },
        physical_parameters={
            "speedMin": MIN_SPEED,
            "speedMax": limits.speed,
            "accelerationMax": limits.acceleration,
            "decelerationMax": limits.deceleration,
            "heightMax": _HEIGHT_M,
            "width": 2 * limits.radius_m,
            "length": 2 * limits.radius_m,
        },
        protocol_limits={
            "maxStringLens": {"msgLen": MAX_MESSAGE_BYTES, "idLen": MAX_ID_LENGTH},
            "maxArrayLens": {
                "order.nodes": MAX_NODES,
                "order.edges": MAX_NODES - 1,
                "node.actions": MAX_ACTIONS,
                "instantActions": MAX_INSTANT_ACTIONS,
                "state.nodeStates": MAX_NODES,
                "state.loads": 1,
                "state.errors": MAX_ERRORS,
            },
            "timing": {
                "minOrderInterval": 0,
                "minStateInterval": 0,
                "defaultStateInterval": state_interval_s,
            },
        },
        protocol_features={
            "optionalParameters": [
                {"parameter": name, "support": level} for name, level in _OPTIONAL_FIELDS.items()
            ],
            "agvActions": _ACTIONS,
        },
        agv_geometry={},
        load_specification={
            "loadSets": [
                {
                    "setName": "pods",
                    "loadType": LOAD_TYPE,
                    "pickTime": limits.lift_s,
                    "dropTime": limits.lift_s,
                }
            ]
        },
    )
