"""A recording as one HTML page that needs no network and no script, and as CSV tables."""

import os
from contextlib import suppress
from pathlib import Path

from podfleet.errors import InputError
from podfleet.export import check_ours
from podfleet.files.writing import replace_file
from podfleet.report.page import BEGINNING, page
from podfleet.report.run import read_run
from podfleet.report.tables import check_tables, table_paths, write_tables


def write_report(recording: Path, output: Path | None = None, tables: Path | None = None) -> Path:
    """Return where the page went. Outputs are checked first, since reading may take minutes."""
    output = output or _beside(recording)
    csv_files = table_paths(tables) if tables else []
    _check(recording, output, csv_files)
    if tables:
        check_tables(tables)
    run = read_run(recording)
    if tables:
        try:
            tables.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"the folder {tables} cannot be made: {error.strerror}") from None
        write_tables(run, tables)
    replace_file(output, page(run))
    return output


def _beside(recording: Path) -> Path:
    name = recording.stem if recording.suffix.lower() == ".mcap" else recording.name
    return recording.parent / f"{name}.html"


def _check(recording: Path, output: Path, csv_files: list[Path]) -> None:
    for path in (output, *csv_files):
        with suppress(OSError):
            if path.samefile(recording):
                raise InputError(f"{path} is the recording itself. Name another place to write to")
    if output.suffix.lower() == ".mcap":
        raise InputError(f"--output: {output} is the name of a recording. End it with .html")
    if os.path.realpath(output) in map(os.path.realpath, csv_files):
        raise InputError(f"--output: {output} is also one of the CSV files. End it with .html")
    # Unlike Path.is_dir, this never raises for a name that the system refuses.
    is_folder = os.path.isdir
    if is_folder(output):
        raise InputError(f"--output: {output} is a folder. Name a file, like report.html")
    if not is_folder(output.parent) and not any(output.parent in p.parents for p in csv_files):
        raise InputError(f"{output} cannot be written: there is no folder {output.parent}")
    check_ours(output, BEGINNING, "--output", "report")
