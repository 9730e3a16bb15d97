"""Turns what pydantic finds into messages that name the place, the key, the cause and the fix."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from podfleet.files.text import quoted
from podfleet.scenario.fault_settings import Step
from podfleet.scenario.fleet_settings import OutsideRobot, ProfileSettings, RobotOverrides
from podfleet.scenario.model import Scenario
from podfleet.scenario.values import Conflict, Table

Key = tuple[str, ...]

_MAX_PROBLEMS = 10
_KEY_LINE = re.compile(r"""\s*(?:\[+(?P<table>[\w."'/: -]+)\]|(?P<key>[\w."'-][\w."'/: \t-]*)=)""")
_NAMED_TABLES: dict[Key, type[Table]] = {
    ("robots", "each"): RobotOverrides,
    ("robots", "outside"): OutsideRobot,
    ("profiles",): ProfileSettings,
    ("faults", "script"): Step,
}
_DEMANDS = {
    "int_type": "be a whole number",
    "float_type": "be a number",
    "finite_number": "be a finite number",
    "bool_type": "be true or false",
    "string_type": "be text in quotes",
    "list_type": "be a list of tables, each under a heading in double brackets",
    "dict_type": "be a table of keys",
    "model_type": "be a table of keys",
    "literal_error": "be {expected}",
    "greater_than": "be more than {gt:,.10g}",
    "greater_than_equal": "be at least {ge:,.10g}",
    "less_than": "be less than {lt:,.10g}",
    "less_than_equal": "be at most {le:,.10g}",
}


def split_key(dotted: str) -> Key:
    parts = re.findall(r"""(?:^|\.)\s*("[^"]*"|'[^']*'|[^.]*)""", dotted)
    return tuple(part.strip().strip("\"'") for part in parts)


@dataclass
class Origins:
    """Where each value came from: a line of the file, or an override."""

    source: str
    text: str
    overrides: list[tuple[Key, str]] = field(default_factory=list)

    def override(self, key: Key) -> str | None:
        """The last override that set this key, or something in it."""
        for other, text in reversed(self.overrides):
            if other[: len(key)] == key:
                return text
        return None

    def place(self, keys: Sequence[Key]) -> str:
        """Where to mend a problem with these keys. An override is the likelier culprit."""
        lines = self._lines()
        # A key inside an inline table is found by the table's own key.
        for cut in range(max(map(len, keys))):
            wanted = [key[: len(key) - cut] for key in keys if len(key) > cut]
            for text in filter(None, map(self.override, wanted)):
                return f"--set {quoted(text)}"
            for line in filter(None, map(lines.get, wanted)):
                return f"{self.source}, line {line}"
        return self.source

    def _lines(self) -> dict[Key, int]:
        # tomllib keeps no positions. The text is valid TOML, so the starts of its lines will do.
        lines: dict[Key, int] = {}
        table: Key = ()
        counts: Counter[Key] = Counter()
        for number, line in enumerate(self.text.split("\n"), 1):
            if found := _KEY_LINE.match(line):
                if found["table"]:
                    key = table = split_key(found["table"])
                    if line.lstrip().startswith("[["):
                        counts[key] += 1
                        key = table = (*key, str(counts[key]))
                else:
                    key = table + split_key(found["key"])
                for length in range(1, min(len(key), 4) + 1):
                    lines.setdefault(key[:length], number)
        return lines


def explain(error: ValidationError, origins: Origins) -> str:
    problems = error.errors()
    # A newer format explains every other problem.
    problems = [problem for problem in problems if problem["loc"] == ("version",)] or problems
    lines = [_explain(problem, origins) for problem in problems[:_MAX_PROBLEMS]]
    if len(problems) > _MAX_PROBLEMS:
        lines.append(f"There are {len(problems) - _MAX_PROBLEMS:,} more problems.")
    return "\n".join(lines)


def _explain(problem: ErrorDetails, origins: Origins) -> str:
    # People count a list's tables from 1.
    key = tuple(p if isinstance(p, str) else str(p + 1) for p in problem["loc"] if p != "[key]")
    context = problem.get("ctx", {})
    keys = [key]
    if problem["type"] == "extra_forbidden":
        cause = f"unknown key. {_advice(key, problem['input'])}"
    elif problem["type"] == "missing":
        cause = "this key is missing"
    elif problem["type"] in _DEMANDS:
        demand = _DEMANDS[problem["type"]].format(**context)
        cause = f"must {demand}, not {_shown(problem['input'])}"
    else:
        cause = str(context.get("error", problem["msg"]))
        if isinstance(conflict := context.get("error"), Conflict):
            keys = [key + split_key(dotted) for dotted in conflict.keys]
    parts = (origins.place(keys), quoted(".".join(key))[1:-1], cause)
    return ": ".join(filter(None, parts)) + ("" if cause.endswith((".", "?", "-")) else ".")


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 100:
        return "a number this large"
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _advice(key: Key, value: Any) -> str:
    """The keys that may have been meant: a like one in this table, or this one in another."""
    table, name = key[:-1], key[-1].lower().replace("-", "_")
    known = list(all_keys(table))
    siblings = [other[-1] for other in known if other[:-1] == table]
    exact = [other for other in known if other[-1] == name]
    close = get_close_matches(name, siblings, n=1, cutoff=0.8 if exact else 0.6)
    meant = list(dict.fromkeys([(*table, match) for match in close] + exact))
    if not meant:
        names = [other[-1] for other in known]
        close = get_close_matches(name, names, n=1, cutoff=0.8)
        meant = [other for other in known if other[-1] in close]
    if not meant:
        return f"The keys here are {', '.join(siblings)}."
    # In TOML a key belongs to the last table above it, which catches people out.
    top = " (above the first table)" if table and not isinstance(value, dict) else ""
    words = [".".join(other) + (top if len(other) == 1 else "") for other in meant]
    return f"Did you mean {' or '.join(words)}?"


def all_keys(table: Key = ()) -> Iterator[Key]:
    """Every key and table of a scenario, and those in `table` if it is a robot's or a profile."""
    for name, info in Scenario.model_fields.items():
        yield (name,)
        if isinstance(info.default, Table):
            yield from ((name, key) for key in type(info.default).model_fields)
    if kind := _NAMED_TABLES.get(table[:-1]):
        yield from ((*table, key) for key in kind.model_fields)
