"""The kinds of value that scenario keys take."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy, quoted
from podfleet.scenario.duration import parse_duration
from protocol.topics import LEVEL_PATTERN


class Table(BaseModel):
    """A TOML table. The docstring under each key is its description, which users read."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


class Conflict(ValueError):
    """Keys that cannot hold these values together. `keys` are dotted, from the raising table."""

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys


def in_order(table: Table, low: str, high: str) -> None:
    if getattr(table, low) > getattr(table, high):
        raise Conflict(
            f"{low} ({getattr(table, low):g}) must not exceed {high} ({getattr(table, high):g})",
            low,
            high,
        )


def _duration(value: Any) -> float:
    try:
        return parse_duration(value)
    except InputError as error:
        raise ValueError(str(error)) from None


def _level(text: str) -> str:
    if not re.fullmatch(LEVEL_PATTERN, text):
        raise ValueError(
            f"{quoted(text)} cannot be part of a topic. Use 1 to 64 of A-Z a-z 0-9 _ . : -"
        )
    return text


def _levels(text: str) -> str:
    return "/".join(map(_level, text.split("/")))


def _vehicle(text: str) -> str:
    if text.count("/") != 1:
        raise ValueError(f"{quoted(text)} must be MANUFACTURER/SERIAL, as in the robot's topics")
    return _levels(text)


def _span(value: Any) -> tuple[int, int]:
    if not isinstance(value, list | tuple) or [type(end) for end in value] != [int, int]:
        raise ValueError("must be two whole numbers, like [2, 8]")
    least, most = value
    if not 1 <= least <= most <= 1_000_000:
        raise ValueError("must be [least, most], in that order, each from 1 to 1,000,000")
    return least, most


def _path(value: Any) -> Path:
    if not isinstance(value, str | Path) or value == "":
        raise ValueError("must be a file's name, in quotes")
    return Path(value)


def _unicode(value: Any) -> Any:
    if isinstance(value, str) and is_legacy(value):
        raise ValueError(LEGACY)
    return value


def _texts(value: Any) -> tuple[str, ...]:
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ValueError("must be text in quotes, or a list of texts")
    return tuple(map(_unicode, texts))


AS_DURATION = BeforeValidator(_duration)

Duration = Annotated[float, AS_DURATION]
Text = Annotated[str, BeforeValidator(_unicode)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_texts)]
Level = Annotated[Text, AfterValidator(_level)]
Levels = Annotated[Text, Field(max_length=200), AfterValidator(_levels)]
VehicleName = Annotated[Text, AfterValidator(_vehicle)]
File = Annotated[Path, BeforeValidator(_path)]
Span = Annotated[tuple[int, int], BeforeValidator(_span)]
Share = Annotated[float, Field(ge=0, le=1)]
Radius = Annotated[float, Field(ge=0.01, le=10)]
Rate = Annotated[float, Field(ge=0.01, le=100)]
"""A speed or an acceleration."""
Brief = Annotated[float, Field(ge=0, le=3_600), AS_DURATION]
"""The time that one action takes."""
Lasting = Annotated[float, Field(ge=0.001, le=3_600), AS_DURATION]
"""The same, where something is divided by it."""
