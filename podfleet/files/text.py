"""The one place where a user's file becomes text.

A legacy code page does not say which one it is, but they all agree on ASCII. So in a file that is
not Unicode, every other byte becomes a lone surrogate. Readers refuse those in the values that
they use (see `is_legacy`) and never look at the ones in comments and descriptions.
"""

import codecs
import re
from pathlib import Path

from podfleet.errors import InputError

LEGACY = "the file is not Unicode, so its letters beyond ASCII could be misread. Save it as UTF-8"

# UTF-32 comes first, since one of its marks begins with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_text(path: Path, *, max_mb: int) -> str:
    return decode(read_bytes(path, max_mb=max_mb), source=str(path))


def read_bytes(path: Path, *, max_mb: int) -> bytes:
    limit = max_mb * 1_000_000
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{quoted(str(path))} cannot be the name of a file.") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {max_mb} MB.")
    return data


def decode(data: bytes, *, source: str, given: str | None = None) -> str:
    """The encoding that a file declares comes before the one that the user has `given`."""
    encoding = _declared_encoding(data)
    try:
        text = data.decode(encoding or given or "UTF-8")
    except UnicodeDecodeError as error:
        if given and not encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, line {line}: this is not {quoted(given)} text. Name another encoding."
            ) from None
        if encoding:
            raise InputError(
                f"{source}: the file begins as {encoding} text, but byte {error.start + 1:,} "
                "does not fit that. Save it as UTF-8 text."
            ) from None
        text = data.decode("ascii", "surrogateescape")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{source}, line {line}: there is a NUL byte, so the file is damaged or is not text."
        )
    text = normalise(text)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty.")
    return text


def normalise(text: str) -> str:
    """The text with plain line ends, and without the marks that Windows puts at either end."""
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def is_legacy(text: str) -> bool:
    """Whether the text holds a byte whose meaning depends on an unknown code page."""
    return not text.isascii() and _UNDECODED.search(text) is not None


def quoted(text: str) -> str:
    """A user's text for a message: short, and with no control character left to act."""
    return repr(_UNDECODED.sub("?", text if len(text) <= 60 else text[:57] + "..."))


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes that pad ASCII.
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "UTF-16-LE"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "UTF-16-BE"
    return None
