"""What every warehouse message is made of."""

from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from protocol.codec import KIB

MAX_NAME_LENGTH = 200
MAX_LINES = 10_000
MAX_AISLE_NAMES = 1_000
MAX_QUANTITY = 1_000_000

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Text = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]
Quantity = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
Seconds = Annotated[float, Meta(ge=0, le=1e10)]
# Any bound also keeps out NaN and infinity.
Count = Annotated[int, Meta(ge=0, le=2**53)]
Balance = Annotated[int, Meta(ge=-(2**53), le=2**53)]
Real = Annotated[float, Meta(ge=-1e18, le=1e18)]
Speed = Annotated[float, Meta(gt=0, le=1e6)]
Metres = Annotated[float, Meta(ge=0, le=100)]


class Message(Struct, frozen=True, omit_defaults=True):
    """Any warehouse message, or a part of one."""

    MAX_BYTES: ClassVar[int] = 16 * KIB
