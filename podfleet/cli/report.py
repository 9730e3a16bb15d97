"""The command `report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording, as --record writes it.")],
    output: Annotated[
        Path | None,
        Option(metavar="FILE", help="The page to write. Default: beside the recording, as .html."),
    ] = None,
    tables: Annotated[
        Path | None,
        Option("--csv", metavar="DIR", help="Also write the tables behind the charts there."),
    ] = None,
) -> None:
    """Write a report of a recording, as one HTML file that works offline.

    Example: podfleet report monday.mcap --csv monday
    """
    from podfleet.report import write_report
    from podfleet.words import printable

    page = write_report(file, output, tables)
    also = f", and the tables in {tables}" if tables else ""
    print(printable(f"Wrote {page}{also}", 1000), file=sys.stderr)
