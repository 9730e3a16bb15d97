"""The names that a user's program can rely on. Run as a module, it adds new ones to names.txt."""

import dataclasses
import inspect
import re

import typer

import podfleet
from controller.policies.registry import SETS
from podfleet.cli.app import app
from podfleet.library import built_in
from podfleet.scenario.values import Table
from protocol import topics
from tests.podfleet.released import RELEASED

FILE = RELEASED / "names.txt"


def released():
    return set(FILE.read_text().splitlines())


def offered():
    return {
        *_of_command(typer.main.get_command(app), "command podfleet"),
        *(line for name in podfleet.__all__ for line in _of_export(name)),
        *_of_table(podfleet.Scenario, "key "),
        *(f"rule {each}" for each in (*built_in(), *SETS)),
        *(f"topic {v}" for k, v in vars(topics).items() if _is_topic(k, v)),
    }


def _is_topic(constant, value):
    return constant.isupper() and re.fullmatch("[a-z/]+", str(value))


def _of_command(command, words):
    yield words
    yield from (f"{words} {flag}" for p in command.params for flag in p.opts if flag[0] == "-")
    for name, each in getattr(command, "commands", {}).items():
        yield from _of_command(each, f"{words} {name}")


def _of_export(name):
    yield f"python {name}"
    if inspect.isfunction(thing := getattr(podfleet, name)):
        yield from (f"python {name}({each})" for each in inspect.signature(thing).parameters)
    elif thing is not podfleet.Scenario:
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        own = {*dir(thing), *(each.name for each in fields)} - {*dir(Exception)}
        yield from (f"python {name}.{each}" for each in own if not each.startswith("_"))


def _of_table(table, prefix):
    for key, info in table.model_fields.items():
        if inspect.isclass(info.annotation) and issubclass(info.annotation, Table):
            yield from _of_table(info.annotation, f"{prefix}{key}.")
        else:
            yield prefix + key


if __name__ == "__main__":
    FILE.write_text("".join(f"{line}\n" for line in sorted(released() | offered())))
