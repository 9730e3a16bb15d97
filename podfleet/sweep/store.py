"""A sweep's folder, and the file in it from which the sweep resumes. See docs/sweeps.md."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import msgspec
from msgspec import Struct

from podfleet.errors import InputError, RunError
from podfleet.files.writing import replace_file
from podfleet.sweep.design import Design, Values
from podfleet.sweep.ranking import HIGHEST_FIRST, LOWEST_FIRST
from podfleet.sweep.trial import Outcome
from podfleet.sweep.workers import Parcel
from podfleet.words import printable

FORMAT, VERSION = "podfleet-sweep", 1
JOURNAL, RUNS, RANKING, MEANS, REPORT = (
    "sweep.jsonl",
    "runs.csv",
    "ranking.csv",
    "means.csv",
    "report.html",
)

_ELSEWHERE = "Name another --output, or remove the folder"
_LARGEST_MEASURE = 1e100
"""Sums of squares must not overflow."""


class _Format(Struct):
    format: str
    version: int


class Header(_Format):
    """All that the runs follow from, but for their seeds."""

    podfleet: str
    options: dict[str, object]
    scenario: str
    files: dict[str, str]


class _Line(Struct):
    values: dict[str, str]
    seed: int
    outcome: Outcome


def header_of(design: Design, parcel: Parcel) -> Header:
    shared, digest = design.shared, sha256()
    for each in design.per_scenario():
        keys = each.scenario.model_dump(exclude_unset=True, exclude={"seed"})
        text = json.dumps(keys, sort_keys=True, default=lambda path: parcel.places[str(path)])
        digest.update(text.encode())
    options: dict[str, object] = {
        "--policy": [[each.name, *each.values] for each in design.rules],
        "--set": [[each.name, *each.values] for each in design.keys],
        "--duration": shared.duration_s,
        "--policies": bool(shared.policies),
        "--orders": bool(shared.orders),
        "--stock": bool(shared.stock),
        "--columns": list(shared.columns),
        "--arrivals": shared.arrivals,
    }
    return Header(
        FORMAT, VERSION, version("podfleet"), options, digest.hexdigest(), parcel.digests()
    )


def is_sweep(folder: Path) -> bool:
    return os.path.exists(folder / JOURNAL)  # noqa: PTH110


class Store:
    def __init__(self, folder: Path, header: Header) -> None:
        self._folder, self._path, self._header = folder, folder / JOURNAL, header
        self._outcomes: dict[tuple[frozenset[tuple[str, str]], int], Outcome] = {}
        self.is_new = not is_sweep(folder)
        if not self.is_new:
            self._read()
        elif taken := [n for n in (RUNS, RANKING, MEANS, REPORT) if (folder / n).exists()]:
            raise InputError(f"--output: {folder / taken[0]} is not a sweep's. {_ELSEWHERE}")

    def get(self, values: Values, seed: int) -> Outcome | None:
        return self._outcomes.get((frozenset(values.items()), seed))

    def begin(self) -> None:
        if self.is_new:
            replace_file(self._path, _encoded(self._header))

    def add(self, values: Values, seed: int, outcome: Outcome) -> None:
        line = _Line(dict(values), seed, outcome)
        try:
            with self._path.open("ab") as file:
                file.write(_encoded(line))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"{self._path} cannot be written: {error.strerror}") from None
        self._note(line)

    def _note(self, line: _Line) -> None:
        self._outcomes[frozenset(line.values.items()), line.seed] = line.outcome

    def _read(self) -> None:
        with self._path.open("r+b") as file:
            self._check(text := file.readline())
            for text in file:
                # A line that is cut short or damaged is a run still to be made.
                with suppress(ValueError, RecursionError):
                    if _is_sound((line := msgspec.convert(json.loads(text), _Line)).outcome):
                        self._note(line)
            if not text.endswith(b"\n"):
                file.write(b"\n")

    def _check(self, text: bytes) -> None:
        try:
            found = msgspec.convert(first := json.loads(text), _Format)
            if found.format != FORMAT or found.version < 1:
                raise ValueError
            if found.version > VERSION:
                raise InputError(
                    f"{self._path} is in format {found.version}, and this podfleet reads up to "
                    f"format {VERSION}. Upgrade podfleet"
                )
            earlier = msgspec.convert(first, Header)
        except (ValueError, RecursionError):
            raise InputError(f"{self._path}, line 1: this is not a sweep. {_ELSEWHERE}") from None
        if why := next(_differences(earlier, self._header), None):
            raise InputError(f"{self._folder} holds another sweep: {printable(why)}. {_ELSEWHERE}")


def _is_sound(outcome: Outcome) -> bool:
    """Whether it can be ranked by any key, or else says why it has no figures."""
    if not (measures := outcome.measures):
        return bool(outcome.failures)
    is_whole = measures.keys() >= {*HIGHEST_FIRST, *LOWEST_FIRST}
    return is_whole and all(abs(value) < _LARGEST_MEASURE for value in measures.values())


def _encoded(line: Struct) -> bytes:
    """Python's own JSON can spell a file name that is not Unicode."""
    return f"{json.dumps(msgspec.to_builtins(line))}\n".encode()


def _differences(earlier: Header, now: Header) -> Iterator[str]:
    if earlier.podfleet != now.podfleet:
        yield f"it was made by podfleet {earlier.podfleet}, and this is {now.podfleet}"
    for option in _changed(earlier.options, now.options):
        yield f"its {option} was different"
    if earlier.scenario != now.scenario:
        yield "its scenario was different"
    for place in _changed(earlier.files, now.files):
        yield f"{place.partition('/')[2]} has changed since"


def _changed(earlier: Mapping[str, object], now: Mapping[str, object]) -> list[str]:
    return [key for key, value in earlier.items() if now.get(key) != value]


@contextmanager
def opened(folder: Path, header: Header) -> Iterator[Store]:
    """One sweep at a time has the folder."""
    with ExitStack() as stack:
        try:
            is_made = not folder.exists()
            folder.mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                import fcntl

                lock = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if is_made:
                stack.callback(_remove_if_empty, folder)
            store = Store(folder, header)
        except BlockingIOError:
            raise InputError(f"--output: another sweep is running in {folder}") from None
        except FileExistsError:
            raise InputError(f"--output: {folder} is not a folder") from None
        except OSError as error:
            raise InputError(f"--output: {folder} cannot be used: {error.strerror}") from None
        yield store


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
