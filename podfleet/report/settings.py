"""The section on the scenario."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from podfleet.report.markup import note, section, table, tag
from podfleet.report.run import Run
from podfleet.scenario import Scenario
from podfleet.words import printable

_MOST_KEYS = 400
_MOST_LEVELS = 4


def scenario(run: Run) -> Element:
    defaults = dict(_keys(Scenario().model_dump(mode="json")))
    values = dict(_keys(run.scenario))
    own = {key: value for key, value in values.items() if value != defaults.get(key)}
    changed = [(key, _text(value), _text(defaults.get(key))) for key, value in own.items()]
    others = [(key, _text(value)) for key, value in values.items() if key not in own]
    rules = islice(run.result["policies"].items(), _MOST_KEYS)
    left_out = len(changed) - _MOST_KEYS
    return section(
        "scenario",
        "Scenario",
        tag(
            "div",
            tag(
                "div",
                tag("h3", "Keys that differ from the defaults"),
                table("key-table", ("Key", "Value", "Default"), changed[:_MOST_KEYS], words=3)
                if changed
                else note("None does."),
                note(f"And {left_out:,} more.") if left_out > 0 else None,
            ),
            tag(
                "div",
                tag("h3", "Rules at the end" if run.periods[1:] else "Rules"),
                table("rule-table", ("Decision", "Rule"), rules, words=2),
            ),
            class_="pair",
        ),
        tag(
            "details",
            tag("summary", "The other keys"),
            table("default-table", ("Key", "Value"), others[:_MOST_KEYS], words=2),
            id="defaults",
        ),
    )


def _keys(values: Mapping[str, Any], prefix: str = "", level: int = 1) -> Iterator[tuple[str, Any]]:
    """With the dotted names that `--set` takes."""
    for key, value in values.items():
        if isinstance(value, dict) and level < _MOST_LEVELS:
            yield from _keys(value, f"{prefix}{key}.", level + 1)
        else:
            yield f"{prefix}{key}", value


def _text(value: object) -> str:
    if value is None:
        return "unset"
    if isinstance(value, str) and "\n" in value:
        return f"{len(value.strip().splitlines()):,} lines"
    if isinstance(value, float):
        return f"{value:.10g}"
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
