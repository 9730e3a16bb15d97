"""A vehicle's size and speed, from its factsheet."""

from math import hypot, nan

from protocol.spelling import objects
from protocol.vda5050 import Factsheet
from protocol.warehouse import Facts

# Outside these, a figure is a placeholder or is not in metres and seconds.
_SIZES_M = (0.02, 20.0)
_SPEEDS = (0.01, 20.0)
_ACCELERATIONS = (0.01, 100.0)


def facts_of(sheet: Factsheet) -> Facts:
    given = sheet.physical_parameters or {}
    width, length = (_within(_number(given.get(key)), _SIZES_M) for key in ("width", "length"))
    return Facts(
        _envelope_m(sheet) or (hypot(width, length) / 2 if width and length else None),
        _within(_number(given.get("speedMax")), _SPEEDS),
        _within(_number(given.get("accelerationMax")), _ACCELERATIONS),
        # Some vehicles give it a minus sign.
        _within(abs(_number(given.get("decelerationMax"))), _ACCELERATIONS),
    )


def _envelope_m(sheet: Factsheet) -> float | None:
    """How far the furthest corner of any envelope is from the point that the vehicle turns on."""
    radii = []
    for envelope in objects(sheet.agv_geometry, "envelopes2d"):
        corners = objects(envelope, "polygonPoints")
        reaches = [hypot(_number(corner.get("x")), _number(corner.get("y"))) for corner in corners]
        whole = len(reaches) >= 3 and all(reach >= 0 for reach in reaches)
        if whole and _within(max(reaches), _SIZES_M):
            radii.append(max(reaches))
    return max(radii, default=None)


def _number(value: object) -> float:
    """NaN, which lies within no range, for what is not a number."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return nan


def _within(value: float, bounds: tuple[float, float]) -> float | None:
    return value if bounds[0] <= value <= bounds[1] else None
