import re
from datetime import date, datetime, time
from io import BytesIO
from zipfile import ZipFile

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from podfleet.files import StockRow, read_stock
from protocol.warehouse import Line, Order
from tests.podfleet.files.saving import by_openpyxl, by_xlsxwriter, read, refusal, repacked

HEADER = ["Order", "SKU", "Qty"]
ROWS = [HEADER, [1001, "007", 6], ["A", "a<b & é\x1b", 2.0], ["A", 22633, "3"]]
ORDERS = (Order("1001", (Line("007", 6),)), Order("A", (Line("a<b & é\x1b", 2), Line("22633", 3))))
PLAIN = [HEADER, ["A", "x", 1]]


def with_cells(**cells):
    """A workbook of one order, by openpyxl. A cell is a value, or one with its number format."""

    def change(book):
        for name, cell in cells.items():
            value, shown = cell if isinstance(cell, tuple) else (cell, None)
            book.active[name] = value
            if shown:
                book.active[name].number_format = shown

    return by_openpyxl(PLAIN, change)


@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.parametrize(
    "respell",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: xml.replace(b"><", b">\r\n  <"),
        lambda xml: xml.replace(b'"', b"'"),
        lambda xml: xml.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    ],
    ids=["as written", "no references", "prefixed", "indented", "apostrophes", "UTF-16"],
)
def test_any_spelling_of_the_xml_reads_the_same(write, inline, respell):
    workbook = repacked(by_xlsxwriter(ROWS, constant_memory=inline), respell)
    assert read(write(workbook)).orders == ORDERS


@pytest.mark.parametrize(
    ("value", "shown", "sku"),
    [
        (123, "00000", "00123"),
        (1234567, "00000", "1234567"),
        (123, '"A-"00\\-000', "A-00-123"),
        (123, "#,##0.00", "123"),
        (5012345678900, "0.00E+00", "5012345678900"),
        (1.5, "General", "1.5"),
    ],
)
def test_a_numeric_sku_keeps_its_digits_and_the_zeros_of_its_format(write, value, shown, sku):
    assert read(write(with_cells(B2=(value, shown)))).orders[0].lines[0].sku == sku


def test_a_formula_gives_its_saved_result_and_rich_text_its_words(write):
    def change(book, sheet):
        sheet.write_formula("A2", '="A"&1', None, "A1")
        sheet.write_rich_string("B2", "0", book.add_format({"bold": True}), "07")
        sheet.write_formula("C2", "=0.1*3*10", None, 0.1 * 3 * 10)

    assert read(write(by_xlsxwriter([HEADER], change))).orders == (Order("A1", (Line("007", 3),)),)


@pytest.mark.parametrize(
    "save",
    [
        by_openpyxl,
        lambda rows: by_openpyxl(rows, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)),
        lambda rows: by_openpyxl(rows, lambda book: setattr(book, "iso_dates", True)),
        by_xlsxwriter,
        lambda rows: by_xlsxwriter(rows, date_1904=True),
    ],
)
def test_date_cells_are_never_ambiguous_and_agree_with_text(write, save):
    rows = [
        [*HEADER, "Order date", "Order time", "Due"],
        ["A", "x", 1, date(2024, 2, 1), time(8), datetime(2024, 2, 1, 8, 0, 1)],
        ["B", "x", 1, date(2024, 2, 2), time(9), "2024-02-02 10:00"],
    ]
    file = read(write(save(rows)), timed=True)
    assert file.arrivals_s == (0, 25 * 3600)
    assert [order.due_in_s for order in file.orders] == [1, 3600]


def test_a_table_is_found_off_the_corner_with_a_title_remarks_and_a_total(write):
    def change(book, sheet):
        sheet.merge_range("B1:E1", "Stock on Monday")
        sheet.add_table(
            "C4:D7",
            {
                "data": [["007", 6], ["x", 2]],
                "total_row": True,
                "columns": [
                    {"header": "Item", "total_string": "Total"},
                    {"header": "On hand", "total_function": "sum", "total_value": 8},
                ],
            },
        )
        sheet.write("BZ5", "check this")

    file = read_stock(write(by_xlsxwriter([], change)))
    assert file.rows == (StockRow(None, "007", 6, 5), StockRow(None, "x", 2, 6))
    assert file.skipped == {"total": 1}


def test_a_total_whose_formula_was_never_worked_out_is_skipped(write):
    assert read(write(with_cells(A3="Total", C3="=SUM(C2:C2)"))).skipped == {"total": 1}


def test_the_visible_sheet_with_the_table_is_read_unless_another_is_chosen(write):
    def change(book):
        book.create_sheet("Cover", 0)["A1"] = "Orders"
        old = book.copy_worksheet(book["Sheet"])
        old.title, old.sheet_state, old["C2"] = "Old", "hidden", 5

    path = write(by_openpyxl(PLAIN, change))
    assert [read(path, *sheet).units for sheet in ([], ["sheet=old"], ["sheet=3"])] == [1, 5, 5]
    assert "no sheet 'New'. Choose with --columns sheet=Cover or" in refusal(path, "sheet=New")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C2": 1.234}, "the quantity '1.234' is not a whole number"),
        ({"C2": True}, "the quantity 'TRUE' is not a whole number"),
        ({"C2": "=1+1"}, "is a formula with no result"),
        ({"B2": "#N/A"}, "the SKU '#N/A' is a formula's error"),
        ({"B2": date(2024, 3, 1)}, "a spreadsheet took for a date"),
        ({"B2": 1.23456789012345e17}, "a spreadsheet has rounded"),
        ({"XFD2": "x"}, "past the limit of 1,000 columns"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_sheet_and_row(write, cells, message):
    path = write(with_cells(**cells))
    assert refusal(path).startswith(f"{path}, sheet 'Sheet', row 2: ")
    assert message in refusal(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml[: xml.index(b"</sheetData>")], "damaged or cut short"),
        (lambda xml: xml.replace(b"<v>4</v>", b"<v>99</v>"), "damaged or cut short"),
        (lambda xml: xml.replace(b"<v>4</v>", b"<v>&lol;</v>"), "damaged or cut short"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="1"'), "out of order"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="1048577"'), "1,048,576 rows"),
        (lambda xml: xml + b" " * 21_000_000, "unpacks to 21 MB, past the limit"),
    ],
    ids=["cut", "no such string", "entity", "row twice", "far row", "inflated"],
)
def test_a_damaged_workbook_is_refused(write, change, message):
    assert message in refusal(write(repacked(by_xlsxwriter(PLAIN), change)))


def test_another_archive_is_refused_as_what_it_is(write):
    with ZipFile(data := BytesIO(), "w") as archive:
        archive.writestr("orders.csv", "order,sku,qty\nA,x,1")
    assert "this is a ZIP archive" in refusal(write(data.getvalue()))


def test_rows_and_strings_are_whole_across_the_chunks_of_a_long_sheet(write):
    skus = [f"{number:é>180}" for number in range(3500)]
    for inline in (False, True):
        workbook = by_xlsxwriter([HEADER, *(["A", sku, 1] for sku in skus)], constant_memory=inline)
        assert [line.sku for line in read(write(workbook)).orders[0].lines] == skus
