"""Lengths of warehouse time, as people write them."""

import re
from numbers import Real
from typing import cast

from podfleet.errors import InputError
from podfleet.files.text import quoted

MAX_DURATION_S = 1e9

_UNITS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_NUMBER = r"([0-9]+(?:\.[0-9]+)?|\.[0-9]+)"
_PARTS = re.compile("".join(rf"(?:{_NUMBER} ?{unit} ?)?" for unit in _UNITS))


def parse_duration(value: str | float) -> float:
    """The seconds in "90s", "20m", "48h", "1h30m", "2d" or a plain number."""
    seconds = _seconds(value.strip().lower()) if isinstance(value, str) else value
    if isinstance(seconds, bool) or not isinstance(seconds, Real):
        raise InputError(
            f"{quoted(str(value))} is not a duration. Write it like 90s, 20m, 48h or 1h30m."
        )
    if not 0 <= cast(float, seconds) <= MAX_DURATION_S:
        raise InputError(f"a duration must be from 0 to {MAX_DURATION_S:,.0f} seconds.")
    return float(seconds)


def positive_duration(value: str | float, option: str = "--duration") -> float:
    """The same, for an option that cannot be 0."""
    try:
        if not (seconds := parse_duration(value)):
            raise InputError("it must be more than 0.")
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return seconds


def format_duration(seconds: float) -> str:
    """A spelling that `parse_duration` reads back."""
    unit = next((unit for unit in "hm" if seconds and seconds % _UNITS[unit] == 0), "s")
    return f"{seconds / _UNITS[unit]:f}".rstrip("0").rstrip(".") + unit


def _seconds(text: str) -> float | None:
    if re.fullmatch(_NUMBER, text):
        return float(text)
    if text and (parts := _PARTS.fullmatch(text)):
        return sum(float(n or 0) * s for n, s in zip(parts.groups(), _UNITS.values(), strict=True))
    return None
