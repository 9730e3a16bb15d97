"""Messages to JSON and back."""

from functools import cache
from typing import Any, TypeVar

import msgspec

T = TypeVar("T")

KIB, MIB = 2**10, 2**20
LARGEST = 30 * MIB

encode = msgspec.json.Encoder().encode


class BadMessage(ValueError):
    """A payload that is not the message its topic carries. The text says why."""

    reason = "malformed"


class TooLarge(BadMessage):
    reason = "too large"


def check_size(payload: bytes, kind: type[Any]) -> None:
    """Each kind of message states its `MAX_BYTES`."""
    if len(payload) > (limit := getattr(kind, "MAX_BYTES", LARGEST)):
        raise TooLarge(f"it has {len(payload):,} bytes, and the limit is {limit:,}")


@cache
def _decoder(kind: type[Any]) -> msgspec.json.Decoder[Any]:
    # Not strict: vehicles write numbers as strings and whole numbers as floats.
    return msgspec.json.Decoder(kind, strict=False)


def decode(payload: bytes, kind: type[T]) -> T:
    """Read a message, ignoring keys that it does not have."""
    check_size(payload, kind)
    try:
        message: T = _decoder(kind).decode(payload)  # type: ignore[arg-type]
    except (msgspec.DecodeError, UnicodeError) as error:
        raise BadMessage(str(error)) from None
    except RecursionError:
        raise BadMessage("JSON is nested too deeply") from None
    return message


def convert(fields: dict[str, Any], kind: type[T]) -> T:
    """Like `decode`, for JSON that has been parsed already."""
    try:
        return msgspec.convert(fields, kind, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise BadMessage(str(error)) from None
    except RecursionError:
        raise BadMessage("JSON is nested too deeply") from None
