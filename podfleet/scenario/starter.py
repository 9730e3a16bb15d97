"""A scenario written out in full, with each key under its description."""

import re
from collections.abc import Iterator
from textwrap import wrap
from typing import Any

from pydantic.fields import FieldInfo

from podfleet.scenario.duration import format_duration
from podfleet.scenario.load import load_scenario
from podfleet.scenario.spelling import as_toml
from podfleet.scenario.values import Table

_DURATIONS: tuple[str, ...] = ("duration", "priority_due", "due", "stock_wait", "batch_wait")
_DURATIONS += ("driving", "standing", "charging", "wait", "limit")
"""Keys whose names carry no unit, so their values must."""


def starter_text(name: str = "demo") -> str:
    """A commented scenario file with the values of this built-in scenario."""
    scenario = load_scenario(name)
    lines = [f"# A podfleet scenario, starting from {scenario.name}. Every key is optional."]
    lines += _table(scenario)
    return "\n".join(lines) + "\n"


def _table(table: Table) -> Iterator[str]:
    values = table.model_dump(mode="json", exclude_none=True)
    for key, info in type(table).model_fields.items():
        yield ""
        yield from _comment(info)
        if isinstance(inner := getattr(table, key), Table):
            yield f"[{key}]"
            yield from _table(inner)
            continue
        value = values.get(key)
        if key in _DURATIONS and value is not None:
            value = format_duration(value)
        is_set = value not in (None, {})
        if not is_set and info.examples:
            value = info.examples[0]
        if key in ("profiles", "policy", "swaps"):
            yield f"[{key}]"
            lines = list(_assignments(value))
        else:
            lines = list(_assignments({key: value}))
        yield from lines if is_set else (f"# {line}" for line in lines)


def _comment(info: FieldInfo) -> list[str]:
    return wrap(info.description or "", 88, initial_indent="# ", subsequent_indent="# ")


def _assignments(values: Any, prefix: str = "") -> Iterator[str]:
    for name, value in values.items():
        key = name if re.fullmatch(r"[\w-]+", name) else as_toml(name)
        if isinstance(value, dict):
            yield from _assignments(value, f"{prefix}{key}.")
        elif isinstance(value, str) and "\n" in value:
            yield from f"{prefix}{key} = '''\n{value}'''".split("\n")
        else:
            yield f"{prefix}{key} = {as_toml(value)}"
