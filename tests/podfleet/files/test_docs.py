"""What docs/files.md shows is read as it says."""

import re
from datetime import date
from pathlib import Path

from podfleet.files import columns
from podfleet.files.dates import parse_moment
from podfleet.files.hints import KEYS
from tests.podfleet.files.saving import read

PAGE = (Path(__file__).parents[3] / "docs/files.md").read_text(encoding="utf-8")


def table(heading):
    """Its rows, each cell as the code in it."""
    rows = PAGE.partition(heading)[2].partition("\n\n")[0].split("\n")[2:]
    return [[re.findall("`(.+?)`", cell) for cell in row.split("|")[1:-1]] for row in rows]


def test_the_example_is_read(write):
    file = read(write(re.search(r"```csv\n(.+?)```", PAGE, re.DOTALL)[1]), timed=True)
    assert (file.units, file.arrivals_s, file.orders[0].due_in_s) == (7, (0, 300), 4 * 3600)


def test_each_usual_heading_fits_its_column_alone_and_every_key_is_there():
    every = [each for each in vars(columns).values() if isinstance(each, columns.Column)]
    rows = table("| Key | In |")
    for keys, _, headings in rows:
        for heading in headings:
            assert [column.key for column in every if column.find([heading])] == keys
    assert {key for row in rows + table("| Key | Value |") for key in row[0]} == set(KEYS)


def test_each_spelling_is_that_day_or_time():
    *spellings, _ = table("| Spelling |")
    assert spellings
    for text in (text for _, examples in spellings for text in examples):
        day, clock_s, *_ = parse_moment(text)
        assert date(2024, 3, 13).toordinal() in day if day else clock_s
        assert clock_s // 60 in (0, 14 * 60 + 5)
