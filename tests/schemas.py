"""Messages against the official VDA 5050 schemas."""

import json
import re
from datetime import datetime
from functools import cache

from jsonschema import Draft202012Validator, FormatChecker

# jsonschema passes every date-time unless an optional package is installed.
_FORMATS = FormatChecker(formats=())


@_FORMATS.checks("date-time", raises=ValueError)
def _is_timestamp(text):
    shape = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z"
    return not isinstance(text, str) or (re.fullmatch(shape, text) and datetime.fromisoformat(text))


@cache
def _validator(reference_data, version, name):
    path = reference_data / "vda5050" / "schemas" / f"{version}.0" / f"{name}.schema"
    schema = json.loads(path.read_bytes())
    fields = schema["properties"]
    if (version, name) == ("2.1", "state"):
        # The standard's text has this status; the schema forgot it.
        fields["actionStates"]["items"]["properties"]["actionStatus"]["enum"].append("PAUSED")
    if version != "3.0" and name == "factsheet":
        # The schema puts the items' choices on the array, so that nothing passes.
        actions = fields["protocolFeatures"]["properties"]["agvActions"]
        blocking = actions["items"]["properties"]["blockingTypes"]
        blocking["items"] = {"enum": blocking.pop("enum")}
    return Draft202012Validator(schema, format_checker=_FORMATS)


def _nulls(value, path="$"):
    if value is None:
        yield f"{path}: null"
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _nulls(item, f"{path}.{key}")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _nulls(item, f"{path}[{index}]")


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def check_vda5050(reference_data, topic_name, payload_bytes, version="2.1"):
    """Raise `AssertionError` unless the payload is right for this topic, or last topic level."""
    name = topic_name.rpartition("/")[2]
    message = json.loads(payload_bytes, parse_constant=_refuse)
    errors = _validator(reference_data, version, name).iter_errors(message)
    problems = [*_nulls(message), *(f"{error.json_path}: {error.message}" for error in errors)]
    if message.get("version") != f"{version}.0":
        problems.append(f"$.version: not {version}.0")
    if problems:
        raise AssertionError(f"bad {name} message: {'; '.join(problems)}\n{payload_bytes!r:.2000}")
