"""Real order files, saved again as warehouses export them, hold the same orders."""

import csv
from datetime import UTC, datetime
from itertools import groupby

import pytest

from tests.podfleet.files.saving import as_csv, by_openpyxl, by_xlsxwriter, read

ORDER, SKU, NOTE, QUANTITY, TIME, PRICE = range(6)


def changed(rows, column, change):
    return [rows[0], *([*r[:column], change(r[column]), *r[column + 1 :]] for r in rows[1:])]


def accented(rows, word="Größe £"):
    return changed(rows, NOTE, lambda _: word)


def spelt(rows, spelling):
    return changed(rows, TIME, lambda text: f"{datetime.fromisoformat(text):{spelling}}")


def typed(rows):
    """As a spreadsheet takes the cells in."""
    for column in (ORDER, SKU):
        rows = changed(rows, column, lambda text: int(text) if text.isdigit() else text)
    for column, kind in ((QUANTITY, int), (TIME, datetime.fromisoformat), (PRICE, float)):
        rows = changed(rows, column, kind)
    return rows


def serial(text):
    return (datetime.fromisoformat(text) - datetime(1899, 12, 30)).total_seconds() / 86_400


def unix(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def european(rows):
    rows = changed(rows, QUANTITY, lambda n: f"{int(n):_},00".replace("_", "."))
    return spelt(changed(rows, PRICE, lambda price: price.replace(".", ",")), "%d.%m.%Y %H:%M")


def reported(rows):
    """With a title, a subtotal and a blank row after each order, a total and a footer."""
    report = [["Orders, by invoice"], ["Printed:", "7 February"], [], rows[0]]
    for order, group in groupby(rows[1:], lambda row: row[ORDER]):
        lines = list(group)
        report += [*lines, [f"{order} Total", "", "", units(lines)], []]
    return [*report, ["Grand total", "", "", units(rows[1:])], ["End of report"]]


def units(rows):
    return sum(int(row[QUANTITY]) for row in rows)


def headed(rows, *headings):
    return [headings, *rows[1:]]


def day_and_clock(rows):
    split = ([*row[:TIME], *row[TIME].split()] for row in rows[1:])
    return [[*rows[0][:TIME], "Order date", "Order time"], *split]


GERMAN = ("Beleg", "Artikel", "Text", "Stück", "Datum", "Preis")
WAYS = {
    "UTF-8 with a mark": lambda rows: as_csv(accented(rows), "utf-8-sig"),
    "Unicode text": lambda rows: as_csv(accented(rows), "utf-16", delimiter="\t"),
    "UTF-16 without a mark": lambda rows: as_csv(accented(rows), "utf-16-be"),
    "Western Windows": lambda rows: as_csv(accented(rows), "cp1252"),
    "old Macintosh": lambda rows: as_csv(accented(rows), "mac-roman", lineterminator="\r"),
    "Cyrillic Windows": lambda rows: as_csv(accented(rows, "Чай"), "cp1251", delimiter=";"),
    "Japanese Windows": lambda rows: as_csv(accented(rows, "ソファ"), "cp932"),
    "TSV": lambda rows: as_csv(rows, delimiter="\t", lineterminator="\n"),
    "bars": lambda rows: as_csv(rows, delimiter="|"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "decimal comma": lambda rows: as_csv(european(rows), delimiter=";"),
    "decimal point": lambda rows: as_csv(changed(rows, QUANTITY, lambda n: f"{int(n):,.2f}")),
    "American dates": lambda rows: as_csv(spelt(rows, "%m/%d/%y %I:%M %p")),
    "British dates": lambda rows: as_csv(spelt(rows, "%d/%m/%Y %H:%M:%S")),
    "month names": lambda rows: as_csv(spelt(rows, "%a, %d %b %Y %H:%M")),
    "ISO with a zone": lambda rows: as_csv(spelt(rows, "%Y-%m-%dT%H:%M:%S.000+01:00")),
    "serial dates": lambda rows: as_csv(changed(rows, TIME, serial)),
    "Unix times": lambda rows: as_csv(changed(rows, TIME, unix)),
    "date and time apart": lambda rows: as_csv(day_and_clock(rows)),
    "report": lambda rows: as_csv(reported(rows)),
    "capitals": lambda rows: as_csv(headed(rows, "ORDER", "SKU", "TEXT", "QTY", "TIME", "PRICE")),
    "small letters": lambda rows: as_csv(headed(rows, "invoice", "item", "", "qty", "date", "")),
    "columns reversed": lambda rows: as_csv(row[::-1] for row in rows),
    "German": lambda rows: as_csv(headed(european(rows), *GERMAN), "cp1252", delimiter=";"),
    "no header": lambda rows: as_csv(rows[1:]),
    "openpyxl": lambda rows: by_openpyxl(typed(rows)),
    "XlsxWriter report": lambda rows: by_xlsxwriter(reported(typed(rows))),
}
COLUMNS = {
    "German": ["order=Beleg,sku=Artikel,quantity=Stück,time=Datum", "encoding=cp1252"],
    "no header": ["order=1,sku=2,quantity=4,time=5"],
}


@pytest.fixture(scope="module", params=["2011-02-06", "2010-12-01"])
def original(request, reference_data):
    path = reference_data / "orders" / f"online-retail-{request.param}.csv"
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file)), read(path, timed=True)


@pytest.mark.parametrize("way", WAYS)
def test_the_orders_their_times_and_the_cancellations_are_the_same(write, original, way):
    rows, clean = original
    file = read(write(WAYS[way](rows)), *COLUMNS.get(way, ()), timed=True)
    assert (file.orders, file.arrivals_s) == (clean.orders, clean.arrivals_s)
    furniture = {"total": len({row[ORDER] for row in rows}), "no SKU or quantity": 1}
    assert file.skipped == clean.skipped | (furniture if "report" in way else {})
