"""The parts of a LIF file that podfleet reads. The rest may hold anything."""

import json
import re

import msgspec
import numpy as np
from msgspec import Struct

from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy

MAX_LIF_MB = 50
MAX_DEPTH = 32

Id = str | int
_ALL_BUT_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++)++', re.DOTALL)


class _Part(Struct, rename="camel"):
    pass


class Position(_Part):
    x: float | str
    y: float | str


class LoadRestriction(_Part):
    unloaded: bool = True
    loaded: bool = True
    load_set_names: object = None


class Action(_Part):
    requirement_type: object = None


class Properties(_Part):
    """What holds for one type of vehicle on a node or an edge."""

    vehicle_type_id: Id | None = None
    load_restriction: LoadRestriction | None = None
    trajectory: object = None
    max_speed: object = None
    actions: list[Action] | None = None


class Node(_Part):
    node_id: Id
    node_position: Position
    map_id: Id | None = None
    vehicle_type_node_properties: list[Properties] | None = None


class Edge(_Part):
    start_node_id: Id
    end_node_id: Id
    vehicle_type_edge_properties: list[Properties] | None = None


class Station(_Part):
    station_id: Id
    interaction_node_ids: list[Id] | None = None
    station_description: object = None


class Layout(_Part):
    layout_id: Id | None = None
    nodes: list[Node] | None = None
    edges: list[Edge] | None = None
    stations: list[Station] | None = None


class _Document(_Part):
    layouts: list[Layout]


def layouts_in(text: str, source: str) -> list[Layout]:
    values = _parse(text, source)
    if not isinstance(values, dict) or not values.get("layouts"):
        is_schema = isinstance(values, dict) and "$schema" in values and "properties" in values
        what = "a JSON schema" if is_schema else "JSON"
        raise InputError(f"{source}: the file is {what}, but no LIF floor: it has no layouts.")
    try:
        return msgspec.convert(values, _Document, strict=False).layouts
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        raise InputError(f"{source}, {place.rstrip('`')}: not valid LIF: {cause}.") from None
    except UnicodeError:
        raise InputError(f"{source}: a key or a value is not Unicode. Save it as UTF-8.") from None


def _parse(text: str, source: str) -> object:
    brackets = np.frombuffer(_ALL_BUT_BRACKETS.sub("", text).encode(), dtype=np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise InputError(f"{source}: the JSON is nested past the limit of {MAX_DEPTH} levels.")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: "
            f"{error.msg.removesuffix(' at')}.{f' Also, {LEGACY}.' if is_legacy(text) else ''}"
        ) from None
    except ValueError:
        raise InputError(f"{source}: a number has too many digits.") from None
