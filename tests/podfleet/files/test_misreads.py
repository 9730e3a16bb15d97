"""Files that could pass for other orders than they hold give the right ones, or a message."""

from datetime import date, datetime

import pytest

from podfleet.errors import InputError
from podfleet.files import read_stock
from tests.podfleet.files.saving import by_openpyxl, by_xlsxwriter, read, refusal

HOUR, DAY = 3600, 86_400
HEADER = "order,sku,qty\n"
PRICED = "order,sku,qty,price\n" + "A,x,12,5\n" * 3
NUMBERS = "order=1,sku=2,quantity=3"
HEADINGS = ["order", "sku", "qty"]


def timed(headings, *cells):
    rows = (f"{chr(65 + at)};x;1;{cell}" for at, cell in enumerate(cells))
    return "\n".join([f"order;sku;qty;{headings}", *rows])


def formatted(value, shown):
    def change(book):
        book.active["B2"].number_format = shown

    return by_openpyxl([HEADINGS, ["A", value, 1]], change)


@pytest.mark.parametrize(
    "label", ["007 Total", "007 Result", "Total 007", "Итого", "合计", "Summa"]
)
def test_a_subtotal_of_stock_is_no_sku(write, label):
    file = read_stock(write(f"sku,qty\n007,2\n007,3\n{label},5\nx,1\nGrand Total,6"))
    assert ([row.quantity for row in file.rows], file.skipped) == ([2, 3, 1], {"total": 2})


def test_a_subtotal_that_does_not_add_up_is_refused(write):
    with pytest.raises(InputError, match="'007 Total' could be the SKU or a total"):
        read_stock(write("sku,qty\n007,2\n007 Total,5"))


@pytest.mark.parametrize(
    ("text", "columns", "units"),
    [
        (HEADER + "A,x,1\nTotal Wine 5,x,1\nTotal Wine 6,y,1", [], 3),
        (HEADER + "C,x,-1\nC,Total,-1\nB,x,-1\nB,y,3\nB,Total,2", [], 3),
        (HEADER + "A,x,1\nA,x,2\nA,x Total,3", [], 3),
        (HEADER + 'A,="Mar-24",1\nA,="NULL",1', [], 2),
        ("order;sku;qty\nA;x;6.000\nB;x;1200.000", [], 1206),
        ("A;x;6,00;1,50\nB;y;2,00;1,50", [NUMBERS], 8),
        ("Printed:,today,2024\n" + HEADER + "A,x,1", [], 1),
        ("Orders,Lines,Units\n1,1,1\n\n" + HEADER + "A,x,1", [], 1),
        (PRICED + "B,x,1\n" * 3, [], 39),
        (HEADER + 'A,x,1\n"Printed Monday, March 13, 2024"', [], 1),
        ("Site 1,Export,13.03.2024\n" + HEADER + "A,x,1", [], 1),
        (PRICED + "Total,1,36", [], 36),
    ],
)
def test_the_units_are_those_of_the_file(write, text, columns, units):
    assert read(write(text), *columns).units == units


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PRICED + "B,x,1", "line 5: the row has 3 cells, where most have 4. If the file was cut"),
        (PRICED + "B,2,5\nC,x,1,5\n", "line 5: the row has 3 cells"),
        (PRICED + "B,x,1,200,\n", "line 5: the row has 5 cells, where most have 4. Put quotes"),
        (HEADER + "A,x,1\nB;y;2", "line 3: 'B;y;2' is a whole row in one cell"),
        (HEADER + 'A,x,1\n"B,y,2"', "line 3: 'B,y,2' is a whole row in one cell"),
        ("1001,x,1\n" + HEADER + "P7,y,2", "line 2: the row above this header"),
        (HEADER + 'A,"x,1\n\nB,y",2', "line 2: a quote is not closed"),
        ("order;sku;qty\nA;x;1.000\nTotal;;13.03.2024", "'1.000' is ambiguous"),
        (HEADER + "A,x,5\nA,Total,4", "'Total' could be the SKU or a total"),
        ("order,sku,qty,text\nA1,x,1,\nA2,,5,Total Care", "line 3: the SKU is missing"),
        (HEADER + "A,x,1\n,Total Care,5", "'Total Care' could be the SKU or a total"),
        *(
            (HEADER + f"A,{sku},1", "a spreadsheet has rounded")
            for sku in ["5E+12", "5.01235E+012", "5.01235e+12"]
        ),
        *((HEADER + f"A,{sku},1", "took for a date") for sku in ["1-Mar", "Mar-45"]),
        *((HEADER + f"A,{sku},1", "formula's error") for sku in ["#NV", "#WERT!", "Err:502"]),
        *((HEADER + f"{order},x,1", "an empty cell") for order in ["NULL", "\\N", "(blank)"]),
    ],
)
def test_a_row_that_may_not_be_what_it_seems_is_refused(write, text, message):
    assert message in refusal(write(text))


@pytest.mark.parametrize("first", ["A,x,6 pcs", "1001,x,n/a", "A,x,"])
def test_a_faulty_first_row_is_no_header(write, first):
    assert "line 1: the quantity" in refusal(write(first + "\nB,y,2"), NUMBERS)


def test_a_mark_of_a_joined_file_is_no_part_of_an_order(write):
    (order,) = read(write("A,x,1\n\ufeffA,x\u200b,2"), NUMBERS).orders
    assert [(line.sku, line.quantity) for line in order.lines] == [("x", 3)]


@pytest.mark.parametrize(
    ("text", "columns", "arrivals_s"),
    [
        (timed("Date;Time (UTC)", "2024-03-13;8:00", "2024-03-13;9:00"), [], (0, HOUR)),
        (
            timed("date;time", "2024-03-13;8:00", "2024-03-13;9:00") + "\nB;y;1;2024-03-13;",
            [],
            (0, HOUR),
        ),
        (timed("time", "2024-03-13", "2024-03-13 9:00") + "\nB;y;1;2024-03-13", [], (0, 9 * HOUR)),
        (
            timed("time", "2024-10-27 02:30 CEST", "2024-10-27 02:30 CET"),
            ["zone=Europe/Berlin"],
            (0, HOUR),
        ),
        (
            timed("time", "27.10.2024 02:30 MESZ", "27.10.2024 02:30 MEZ"),
            ["zone=Europe/Berlin"],
            (0, HOUR),
        ),
        (timed("time", "2024-03-12", "13.03.2024"), [], (0, DAY)),
        (timed("time", "0", "3,600"), ["dates=seconds,decimal=point"], (0, HOUR)),
        (timed("time", "0.000", "3.600"), ["dates=seconds"], (0, 3.6)),
    ],
)
def test_the_arrivals_are_those_of_the_file(write, text, columns, arrivals_s):
    assert read(write(text), *columns, timed=True).arrivals_s == arrivals_s


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (timed("time", "Mon 08:00", "Tue 09:00"), [], "is no date or time"),
        (timed("time", "8:00", "."), [], "line 3: the time '.' is no date or time"),
        (timed("time", "0:10", "0:05", "23:55", "23:50"), [], "seem to pass midnight"),
        (timed("time;due", "22:00;02:00"), [], "seem due after midnight"),
        (timed("time;due", "8:00;10:00-12:00"), [], "could be a span of time"),
        (timed("time", "2024-03-13 08:00:00-16:00"), [], "an offset that no time zone has"),
        (timed("time", "26:00.0"), [], "only the minutes and seconds"),
        (timed("date;time", "2024-03-13;8:00", "2024-03-13;"), [], "order 'B' has no time"),
        (timed("time", "0", "3,600"), ["dates=seconds"], "'3,600' is ambiguous"),
        (
            timed("time", "2024-03-13 8:00 EDT", "2024-03-13 8:00 PDT"),
            ["zone=America/New_York"],
            "line 3: the time '2024-03-13 8:00 PDT' is one of those in PDT",
        ),
    ],
)
def test_a_time_that_may_not_be_what_it_seems_is_refused(write, text, columns, message):
    assert message in refusal(write(text), *columns, timed=True)


def test_a_due_date_among_due_times_is_due_by_its_end(write):
    text = timed("due", "3/13/2024", "3/13/2024 12:00", "3/14/2024 0:00", "12/31/9999")
    dues = [date(2024, 3, 13), datetime(2024, 3, 13, 12), datetime(2024, 3, 14), None]
    rows = [[*HEADINGS, "due"], *([at, "x", 1, due] for at, due in enumerate(dues))]
    for content in (text, by_openpyxl(rows)):
        file = read(write(content))
        assert [order.due_in_s for order in file.orders] == [DAY, DAY / 2, DAY, None]


def test_dates_that_a_spreadsheet_took_in_the_wrong_way_round_are_refused(write):
    times = [datetime(2024, 11, 3, 8), datetime(2024, 12, 3, 8), "13/03/2024 08:00"]
    rows = [[*HEADINGS, "time"], *([at, "x", 1, time] for at, time in enumerate(times))]
    assert "swapped their days and months" in refusal(write(by_xlsxwriter(rows)), timed=True)


def test_a_due_time_may_be_merged_within_an_order_but_not_across_orders(write):
    def saved(second):
        rows = [[*HEADINGS, "due"], ["A", "x", 1, "9:00"], [second, "y", 1], ["C", "x", 1]]
        return write(by_openpyxl(rows, lambda book: book.active.merge_cells("D2:D3")))

    assert [order.due_in_s for order in read(saved("A")).orders] == [9 * HOUR, None]
    assert "row 3: order 'B' has its due time in a merged cell" in refusal(saved("B"))


@pytest.mark.parametrize("shown", ["[$-409]00000", "00000_);(00000)", "#00000", "[Blue]00000"])
def test_a_decorated_format_keeps_its_leading_zeros(write, shown):
    assert read(write(formatted(123, shown))).orders[0].lines[0].sku == "00123"


def test_a_code_of_sixteen_digits_is_read_unless_a_spreadsheet_has_cut_it(write):
    assert read(write(formatted(1234567890123456, "0"))).orders[0].lines[0].sku[-1] == "6"
    assert "a spreadsheet has rounded" in refusal(write(formatted(1234567890123450, "0")))


@pytest.mark.parametrize("row", [["B", "=B2", 1], ["B", "x", "=C2"]])
def test_the_zero_that_a_library_saves_for_a_formula_is_no_result(write, row):
    path = write(by_xlsxwriter([HEADINGS, ["A", "x", 1], row]))
    assert "is a formula with no result" in refusal(path)
