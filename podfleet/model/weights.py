"""A learned storage rule's file: numbers in JSON, which can carry no code."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from controller.policies.features import NAMES
from controller.policies.rule import PolicyError, Rule, rule
from controller.policies.rules.learned import Network
from podfleet.errors import InputError
from podfleet.files.text import read_text
from podfleet.files.writing import replace_file

VERSION = 1
SUFFIX = ".weights.json"
SHIPPED = Path(__file__).with_name(f"learned{SUFFIX}")
MAX_WEIGHTS_MB = 20
MAX_LAYERS = 16

_Number = Annotated[float, Meta(ge=-1e6, le=1e6)]
_Row = Annotated[list[_Number], Meta(min_length=1)]


class _Layer(Struct, forbid_unknown_fields=True):
    weights: list[_Row]
    biases: _Row


class _Header(Struct):
    format: Literal["podfleet-storage-weights"]
    version: Annotated[int, Meta(ge=1)]


class _Document(_Header, forbid_unknown_fields=True):
    """A key like "activation" would otherwise seem to have been obeyed."""

    layers: Annotated[list[_Layer], Meta(min_length=1, max_length=MAX_LAYERS)]


def rule_in(path: Path) -> Rule:
    """The storage rule that has the file's name."""
    return rule("storage", _name_of(path))(read_weights(path))


def check_new(path: Path) -> str:
    """Before a long training: that the file can be made. Returns its rule's name."""
    name = _name_of(path)
    if os.path.lexists(path):
        why = "it exists"
    elif not os.path.isdir(path.parent):  # noqa: PTH112 - Path's raises for too long a name
        why = f"there is no folder {path.parent}"
    elif not os.access(path.parent, os.W_OK):
        why = "its folder is read-only"
    else:
        return name
    raise InputError(f"{path} cannot be written: {why}")


def _name_of(path: Path) -> str:
    if not path.name.endswith(SUFFIX):
        raise InputError(f"{path}: the name of a file of weights ends in {SUFFIX}")
    name = path.name.removesuffix(SUFFIX)
    try:
        rule("storage", name)
    except PolicyError as error:
        raise InputError(f"{path}: {error}") from None
    return name


def read_weights(path: Path) -> Network:
    text = read_text(path, max_mb=MAX_WEIGHTS_MB)
    try:
        if (version := msgspec.json.decode(text, type=_Header).version) > VERSION:
            raise InputError(
                f"{path}: it is in format {version}, and this podfleet reads up to format "
                f"{VERSION}. Upgrade podfleet"
            )
        layers = msgspec.json.decode(text, type=_Document).layers
    except (msgspec.DecodeError, RecursionError) as error:
        raise _refusal(path, text, str(error)) from None
    inputs = len(NAMES)
    for number, layer in enumerate(layers, 1):
        outputs = 1 if number == len(layers) else len(layer.biases)
        lengths = {len(layer.biases), *map(len, layer.weights)}
        if len(layer.weights) != inputs or lengths != {outputs}:
            raise InputError(
                f"{path}, layer {number}: it must have {inputs} rows of weights, "
                f"and {outputs} in each row and in its biases{_hint(layer, inputs)}"
            )
        inputs = outputs
    arrays = [(np.array(e.weights, np.float32), np.array(e.biases, np.float32)) for e in layers]
    return Network(arrays, str(path))


def _refusal(path: Path, text: str, why: str) -> InputError:
    """The decoder counts bytes, which no editor shows."""
    place = ""
    if found := re.fullmatch(r"(JSON is malformed.*) \(byte (\d+)\)", why):
        before = text.encode()[: int(found[2])].decode(errors="ignore")
        lines = before.split("\n")
        place, why = f", line {len(lines)}, column {len(lines[-1]) + 1}", found[1]
        if word := re.match(r"NaN|Infinity", text[len(before) :]):
            why = f"{word[0]} is not a finite number"
    return InputError(f"{path}{place}: these are not a storage rule's weights: {why}")


def _hint(layer: _Layer, inputs: int) -> str:
    is_turned = len(layer.weights) == len(layer.biases) != inputs == len(layer.weights[0])
    return ". It has a row for each output, so transpose it" if is_turned else ""


def write_weights(path: Path, network: Network) -> None:
    layers = [
        _Layer(*(array.astype(float).round(6).tolist() for array in layer))
        for layer in network.layers
    ]
    replace_file(path, msgspec.json.encode(_Document("podfleet-storage-weights", VERSION, layers)))
