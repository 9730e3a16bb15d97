"""Reading a scenario: a built-in one or a file, with overrides from the command line."""

import os
import re
import tomllib
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy, quoted, read_text
from podfleet.floors.textmap import MAX_MAP_MB
from podfleet.scenario.model import Scenario
from podfleet.scenario.problems import Key, Origins, explain, split_key

_BUILTIN = Path(__file__).parent / "builtin"
_MAX_DEPTH = 4
"""That of `robots.each.r1.speed`."""
_PATH = re.compile(r'(\bfile[ \t]*=[ \t]*")([^"\n]*)')
_BACKSLASH = re.compile(r"\\(?:\\|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})?")


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_scenario(name_or_path: str | Path = "demo", overrides: Sequence[str] = ()) -> Scenario:
    """Each override is `KEY=VALUE`, with the value in TOML or as bare text."""
    path, source = _find(name_or_path)
    # A scenario may hold a whole map.
    origins = Origins(source, read_text(path, max_mb=MAX_MAP_MB))
    values = _parse(_PATH.sub(_escape_path, origins.text), source)
    _anchor_paths(values, path.parent, source)
    for text in overrides:
        change = _parse_override(text)
        _anchor_paths(change, Path(), None)
        origins.overrides += [(key, text) for key in _merge(values, change)]
    try:
        scenario = Scenario.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, origins)) from None
    scenario._name = path.stem
    overridden = origins.override(("floor", "map"))
    scenario._map_source = f"the map in {'--set floor.map' if overridden else source}"
    return scenario


def _find(name_or_path: str | Path) -> tuple[Path, str]:
    """The file, and what to call it in messages."""
    name, names = str(name_or_path), builtin_names()
    # Unlike Path.exists, this never raises for a name that the system refuses.
    exists = os.path.exists(name)  # noqa: PTH110
    if name in names and not (isinstance(name_or_path, Path) and name_or_path.is_file()):
        return _BUILTIN / f"{name}.toml", f"the built-in scenario {name}"
    if exists:
        return Path(name), name
    close = get_close_matches(Path(name).stem.lower(), names, n=1)
    raise InputError(
        f"{name}: there is no such file or built-in scenario. "
        + (f"Did you mean {close[0]}?" if close else f"Built in: {', '.join(names)}.")
    )


def _escape_path(found: re.Match[str]) -> str:
    """A path pasted from Windows has single backslashes, where TOML would see a tab in `\\test`."""
    return found[1] + _BACKSLASH.sub(lambda each: each[0] * (2 if each[0] == "\\" else 1), found[2])


def _parse(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
        if not found:
            raise InputError(f"{source}: not valid TOML: {error}.") from None
        line = text.split("\n")[int(found[2]) - 1]
        raise InputError(
            f"{source}, line {found[2]}, column {found[3]}: {quoted(line.strip())} is not valid "
            f"TOML: {found[1]}.{_syntax_advice(line)}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: a value is too long or too deeply nested.") from None


def _syntax_advice(line: str) -> str:
    code = line.partition("#")[0]
    if is_legacy(code):
        return f" Also, {LEGACY}."
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", code):
        return ' Use straight quotes (").'
    if "\xa0" in code:
        return " Replace the no-break space with a plain one."
    if "\\" in code:
        return " Write a path with / between its folders."
    if re.search(r"=\s*\d+,\d+\s*$", code):
        return " Write numbers with a decimal point and without separators."
    if re.search(r"=\s*(True|TRUE|False|FALSE)\s*$", code):
        return " Write true and false in lower case."
    if re.search(r"=\s*[\d.]*(?!true|false)[A-Za-z]", code):
        return " Put text and durations in quotes."
    return ""


def _parse_override(text: str) -> dict[str, Any]:
    dotted, equals, written = text.partition("=")
    key = split_key(dotted)
    if not equals or not all(key) or len(key) > _MAX_DEPTH:
        raise InputError(f"--set {quoted(text)}: write KEY=VALUE, like robots.count=12.")
    value: Any
    try:
        (value,) = tomllib.loads(f"value = {written}").values()
    except (RecursionError, ValueError):
        value = written if "\n" in written else written.strip()
    for part in reversed(key):
        value = {part: value}
    return dict(value)


def _merge(values: dict[str, Any], change: dict[str, Any], table: Key = ()) -> list[Key]:
    """Apply the change, and list the keys that it set."""
    keys: list[Key] = []
    for name, value in change.items():
        key = (*table, name)
        if isinstance(value, dict) and value and len(key) < _MAX_DEPTH:
            if not isinstance(values.get(name), dict):
                values[name] = {}
            keys += _merge(values[name], value, key)
        else:
            values[name] = value
            keys.append(key)
    return keys


def _anchor_paths(values: dict[str, Any], folder: Path, source: str | None) -> None:
    """Make paths absolute, so that they mean the same wherever the scenario is used."""
    floor = values.get("floor")
    if isinstance(floor, dict) and isinstance(file := floor.get("file"), str) and file:
        if source and is_legacy(file):
            raise InputError(f"{source}: floor.file: {LEGACY}.")
        if not os.path.exists(folder / file):  # noqa: PTH110
            file = file.replace("\\", "/")
        floor["file"] = (folder / file).absolute()
