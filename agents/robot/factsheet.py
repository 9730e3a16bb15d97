"""What the vehicle says of itself."""

from collections.abc import Iterator
from typing import Any

from agents.robot.actions import MAX_ID_LENGTH, MAX_INSTANT_ACTIONS
from agents.robot.checks import MAX_ACTIONS, MAX_NODES, MIN_SPEED
from agents.robot.repertoire import LOAD_TYPE, Repertoire
from agents.robot.vehicle import MAX_ERRORS
from protocol.motion import Limits
from protocol.profile import POD, ActionSpec
from protocol.vda5050 import Factsheet, Order

_KINDS = {str: "STRING", bool: "BOOL", int: "INTEGER", float: "FLOAT"}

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


def _handling(spec: ActionSpec, text: str, *, needs_parameters: bool) -> dict[str, Any]:
    parameters = (
        _parameter(key, _KINDS[type(value)], optional=value == POD or not needs_parameters)
        for key, value in spec.parameters
    )
    return _action(spec.type, "NODE", f"{text} Always blocks as HARD.", *parameters)


def _actions(can: Repertoire) -> Iterator[dict[str, Any]]:
    profile = can.profile
    if can.lifts:
        yield _handling(profile.pick, "Lifts a load.", needs_parameters=True)
        yield _handling(profile.drop, "Lowers the load.", needs_parameters=False)
    yield _action("cancelOrder", "INSTANT", "Brakes at once, and may stop between nodes.")
    yield _action("startPause", "INSTANT", "Brakes at once, and holds the lift.")
    yield _action("stopPause", "INSTANT", "Goes on after a pause.")
    yield _action("stateRequest", "INSTANT", "Sends a state.")
    yield _action("factsheetRequest", "INSTANT", "Sends this factsheet.")
    if can.relocates:
        yield _action(
            "initPosition",
            "INSTANT",
            "Sets the pose of an idle vehicle.",
            *(_parameter(key, "FLOAT") for key in ("x", "y", "theta")),
            *(_parameter(key) for key in ("mapId", "lastNodeId")),
        )
    if can.charges:
        yield _action(profile.start_charging.type, "INSTANT", "Charges, and refuses orders.")
        yield _action(profile.stop_charging.type, "INSTANT", "Stops charging.")


def _circle(radius_m: float) -> list[dict[str, float]]:
    """Twelve points on it. The slanted ones are cut short, so that rounding never widens it."""
    a, b = (int(radius_m * share * 1e4) / 1e4 for share in (3**0.5 / 2, 0.5))
    half = [(radius_m, 0.0), (a, b), (b, a), (0.0, radius_m), (-b, a), (-a, b)]
    return [{"x": side * x + 0.0, "y": side * y + 0.0} for side in (1, -1) for x, y in half]


def factsheet(limits: Limits, can: Repertoire, state_interval_s: float) -> Factsheet:
    return Factsheet(
        type_specification={
            "seriesName": "podfleet",
            "seriesDescription": "A pod carrier. It drives forwards in straight lines "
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
            "maxStringLens": {"msgLen": Order.MAX_BYTES, "idLen": MAX_ID_LENGTH},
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
            "agvActions": list(_actions(can)),
        },
        agv_geometry={
            "envelopes2d": [{"set": "turning", "polygonPoints": _circle(limits.radius_m)}]
        },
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
