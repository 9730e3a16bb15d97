"""The user's files, packed for workers that cannot see them.

Whatever a `Path` in a task names is packed, and the worker finds the path of its own copy there.
"""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Any

from podfleet.errors import InputError
from podfleet.files.text import read_bytes

MAX_FILES = 1_000
MAX_MB = 500


@dataclass(frozen=True, slots=True)
class Parcel:
    places: dict[str, str]
    """Where each of the user's paths lies in the parcel."""
    files: dict[str, bytes]
    """By their places."""

    def digests(self) -> dict[str, str]:
        return {place: sha256(data).hexdigest() for place, data in self.files.items()}

    def unpack(self, root: Path) -> None:
        for place, data in self.files.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_bytes(data)
        for place in self.places.values() - self.files.keys():
            (root / place).mkdir(parents=True, exist_ok=True)

    def loads(self, data: bytes, root: Path) -> Any:
        places = self.places

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, path: str) -> Path:
                return root / places[path]

        return Unpickler(BytesIO(data)).load()


def dumps(thing: object, on_path: Callable[[Path], object] = lambda _: None) -> bytes:
    class Pickler(pickle.Pickler):
        def persistent_id(self, part: object) -> str | None:
            if not isinstance(part, Path):
                return None
            on_path(part)
            return str(part)

    data = BytesIO()
    Pickler(data).dump(thing)
    return data.getvalue()


def pack(things: object, is_left_out: Callable[[Path], bool] = lambda _: False) -> Parcel:
    """A folder goes with all that is in it, but for what is hidden or `is_left_out`."""
    paths: dict[Path, None] = {}
    dumps(things, paths.setdefault)
    places, files, size = {}, {}, 0
    for number, path in enumerate(paths, 1):
        place = places[str(path)] = f"{number}/{os.path.basename(os.path.abspath(path))}"  # noqa: PTH100, PTH119
        for file in _files_in(path, is_left_out) if os.path.isdir(path) else [path]:  # noqa: PTH112
            data = read_bytes(file, max_mb=MAX_MB)
            files["/".join((place, *file.relative_to(path).parts))] = data
            size += len(data)
            if len(files) > MAX_FILES or size > MAX_MB * 1_000_000:
                raise InputError(
                    f"{path}: workers are sent at most {MAX_FILES:,} files and {MAX_MB} MB. "
                    "Keep your rules, and the files that they read, in a folder of their own"
                )
    return Parcel(places, files)


def _files_in(folder: Path, is_left_out: Callable[[Path], bool]) -> Iterator[Path]:
    def is_wanted(path: Path) -> bool:
        return not (path.name.startswith(".") or path.name == "__pycache__" or is_left_out(path))

    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if is_wanted(Path(parent, name)))
        for path in (Path(parent, name) for name in sorted(names)):
            if path.is_file() and is_wanted(path) and not _is_our_output(path):
                yield path


def _is_our_output(path: Path) -> bool:
    """A log of this very command differs each time."""
    with suppress(OSError):
        return any(os.path.samestat(path.stat(), os.fstat(stream)) for stream in (1, 2))
    return False
