"""Writing a file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from podfleet.errors import InputError


def replace_file(path: Path, data: bytes) -> None:
    """A file that exists stays as it is unless all of `data` was written."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A pipe or a device, which must stay one.
        else:
            _swap_in(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def _swap_in(path: Path, data: bytes) -> None:
    partial = path.with_name(f".podfleet-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as out:
            out.write(data)
            out.flush()
            os.fsync(out.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
