"""The names that a user's program can rely on. Run as a module, it adds new ones to names.txt."""

import dataclasses
import inspect
import re
from pathlib import Path

import msgspec
import typer

import podfleet
from agents.dispatcher.store import Label
from controller.policies.registry import SETS
from controller.snapshot import Snapshot
from podfleet import words
from podfleet.cli.app import app
from podfleet.library import built_in
from protocol import topics, vda5050
from tests.fuzz.test_messages import KINDS
from tests.podfleet.released import RELEASED

FILE = RELEASED / "names.txt"


def released():
    return set(FILE.read_text().splitlines())


def offered():
    messages = {name: kind for name, kind in KINDS.items() if kind not in vda5050.TOPICS}
    sources = "".join(p.read_text("utf-8") for p in Path(podfleet.__file__).parent.rglob("*.py"))
    return {
        *_of_command(typer.main.get_command(app), "command podfleet"),
        *(line for name in podfleet.__all__ for line in _of_export(name)),
        *_of_schema(podfleet.Scenario.model_json_schema(), "scenario"),
        *(line for kind in (Snapshot, Label) for line in _of_struct(kind, "journal")),
        *(line for name, kind in messages.items() for line in _of_struct(kind, f"topic {name}")),
        *(f"topic {root}" for root in (topics.Topics().of(""), topics.Topics().station("S", ""))),
        *(f"rule {each}" for each in (*built_in(), *SETS)),
        *(f"result {key}" for key in words.MEASURES),
        *(f"variable {name}" for name in re.findall(r'"(PODFLEET_[A-Z_]+)"', sources)),
    }


def _of_command(command, typed):
    yield typed
    yield from (f"{typed} {flag}" for p in command.params for flag in p.opts if flag[0] == "-")
    for name, each in getattr(command, "commands", {}).items():
        yield from _of_command(each, f"{typed} {name}")


def _of_export(name):
    yield f"python {name}"
    if inspect.isfunction(thing := getattr(podfleet, name)):
        yield from (f"python {name}({each})" for each in inspect.signature(thing).parameters)
    elif thing is not podfleet.Scenario:
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        own = {*dir(thing), *(each.name for each in fields)} - {*dir(Exception)}
        yield from (f"python {name}.{each}" for each in own if not each.startswith("_"))


def _of_struct(kind, path):
    return _of_schema(msgspec.json.schema(kind), path)


def _of_schema(schema, path, whole=None):
    """The path of every key, and each word that one may have as its value."""
    whole = whole or schema
    if "$ref" in schema:
        schema = whole["$defs"][schema["$ref"].rpartition("/")[2]]
    values = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield from (f"{path} = {value}" for value in values)
    for key, inner in schema.get("properties", {}).items():
        yield f"{path} {key}"
        yield from _of_schema(inner, f"{path} {key}", whole)
    several = (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("prefixItems", ()))
    by_name = (schema.get("additionalProperties"), *schema.get("patternProperties", {}).values())
    for inner in (*several, *by_name, schema.get("items")):
        if isinstance(inner, dict):
            yield from _of_schema(inner, path, whole)


if __name__ == "__main__":
    FILE.write_text("".join(f"{line}\n" for line in sorted(released() | offered())))
