"""Tables as CSV files that are safe to open in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from podfleet.errors import InputError
from podfleet.files.writing import replace_file
from podfleet.words import printable

RESULT_COLUMNS = ("period", "start_s")
"""The first ones."""

# Where a spreadsheet would see a formula begin. Excel splits at semicolons wherever the decimal
# mark is a comma, and takes the full-width signs for the plain ones in East Asian locales.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def check_replaceable(path: Path, first_columns: Sequence[str]) -> None:
    """Only an earlier export is written over. Order files end in .csv too, and are often near."""
    check_ours(path, ",".join(first_columns).encode("utf-8-sig"), "--csv", "export")


def check_ours(path: Path, ours: bytes, option: str, noun: str) -> None:
    """Refuse a folder, and a file that holds anything and does not begin as `ours` do."""
    try:
        if path.is_dir():
            raise InputError(f"{option}: {path} is a folder")
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(ours)) not in (ours, b""):
                    why = f"is not an earlier {noun}. Name another place, or remove it"
                    raise InputError(f"{option}: {path} exists, and {why}")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table whole or not at all. Numbers stay numbers, and None is an empty cell.

    Text that a spreadsheet would compute gets an apostrophe in front, and each character that a
    terminal would act on becomes a question mark.
    """
    data = io.BytesIO()
    # Without the byte-order mark, Excel reads the file in the machine's legacy code page.
    with io.TextIOWrapper(data, encoding="utf-8-sig", newline="") as text:
        writer = csv.writer(text)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)
        text.flush()
        replace_file(path, data.getvalue())


def write_result(path: Path, result: Mapping[str, Any]) -> None:
    """One row for the whole run, then one for each period between swaps."""
    check_replaceable(path, RESULT_COLUMNS)
    periods = enumerate(result.get("periods", ()), 1)
    rows = [
        {"period": "run", "start_s": 0.0} | _flat(result),
        *({"period": number} | _flat(period) for number, period in periods),
    ]
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(path, header, ([row.get(key) for key in header] for row in rows))


def _flat(result: Mapping[str, Any]) -> dict[str, object]:
    """The figures, a column for each decision's rule, and any failures."""
    row: dict[str, object] = {k: v for k, v in result.items() if isinstance(v, Real)}
    row |= result.get("policies", {})
    if "failures" in result:
        row["failures"] = " | ".join(result["failures"])
    return row


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value)) if math.isfinite(value) else ""
    text = str(value)
    return _FORMULA.sub("'", text if text.isprintable() else printable(text, len(text)))
