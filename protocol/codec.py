"""Messages to JSON and back."""

from collections.abc import Callable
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
    if len(payload) > (limit := _limit(kind)):
        raise TooLarge(f"it has {len(payload):,} bytes, and the limit is {limit:,}")


def _limit(kind: type[Any]) -> int:
    """Each kind of message states its `MAX_BYTES`."""
    return getattr(kind, "MAX_BYTES", LARGEST)


class _Decoders(dict[type[Any], tuple[Callable[[bytes], Any], int]]):
    def __missing__(self, kind: type[Any]) -> tuple[Callable[[bytes], Any], int]:
        # Not strict: vehicles write numbers as strings and whole numbers as floats.
        self[kind] = msgspec.json.Decoder(kind, strict=False).decode, _limit(kind)
        return self[kind]


_decoders = _Decoders()


def decode(payload: bytes, kind: type[T]) -> T:
    """Read a message, ignoring keys that it does not have."""
    decoder, limit = _decoders[kind]
    if len(payload) > limit:
        check_size(payload, kind)
    try:
        message: T = decoder(payload)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise BadMessage(str(error)) from None
    except RecursionError:
        raise BadMessage("JSON is nested too deeply") from None
    return message


def convert(parsed: dict[str, Any] | msgspec.Struct, kind: type[T]) -> T:
    """Like `decode`, for JSON that has been parsed already, or read as a wider kind."""
    is_struct = isinstance(parsed, msgspec.Struct)
    try:
        return msgspec.convert(parsed, kind, strict=False, from_attributes=is_struct)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise BadMessage(str(error)) from None
    except RecursionError:
        raise BadMessage("JSON is nested too deeply") from None
