"""Tables saved by other software, and read back as the commands read them."""

import csv
from io import BytesIO, StringIO
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pytest
import xlsxwriter

from podfleet.errors import InputError
from podfleet.files import read_orders
from podfleet.files.hints import parse_hints


def read(path, *columns, timed=False):
    return read_orders(path, parse_hints(columns, orders=True, stock=False)[0], timed=timed)


def refusal(path, *columns, timed=False):
    with pytest.raises(InputError) as caught:
        read(path, *columns, timed=timed)
    return str(caught.value)


def as_csv(rows, encoding="utf-8", **dialect):
    text = StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def by_openpyxl(rows, change=lambda book: None):
    book, data = openpyxl.Workbook(), BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(data)
    return data.getvalue()


def by_xlsxwriter(rows, change=lambda book, sheet: None, **options):
    data = BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "d/m/yy h:mm", **options}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        change(book, sheet)
    return data.getvalue()


def repacked(workbook, change, part="xl/worksheets/sheet1.xml"):
    """The workbook, with one part's bytes changed."""
    data = BytesIO()
    with ZipFile(BytesIO(workbook)) as old, ZipFile(data, "w", ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return data.getvalue()
