import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from podfleet.errors import InputError
from podfleet.files import read_orders
from podfleet.files.hints import Hints
from protocol.warehouse import Line, Order

HEADER = "order,sku,qty\n"
ORDERS = (Order("B", (Line("007", 6),)), Order("A", (Line("x", 2),)))


@pytest.mark.parametrize(
    ("day", "orders", "skus", "units", "skipped"),
    [("2011-02-06", 11, 220, 2048, {}), ("2010-12-01", 136, 1348, 27_007, {"cancellation": 27})],
)
def test_real_files_give_their_known_totals(reference_data, day, orders, skus, units, skipped):
    file = read_orders(reference_data / "orders" / f"online-retail-{day}.csv")
    assert (len(file.orders), file.units, file.skipped) == (orders, units, skipped)
    assert len({line.sku for order in file.orders for line in order.lines}) == skus


def test_scattered_rows_of_an_order_are_joined_and_skus_stay_text(write):
    file = read_orders(write(HEADER + "B,007,1\nA,x,2\nB,7,3\nB,007,4\nA,X,5"))
    assert file.orders == (
        Order("B", (Line("007", 5), Line("7", 3))),
        Order("A", (Line("x", 2), Line("X", 5))),
    )


@pytest.mark.parametrize(
    "text",
    [
        "Invoice No.;Stock Code;QUANTITY\r\nB;007;6,0\r\nA;x;2,00\r\n",
        "qty\torder_id\tItem #\n6.0\tB\t007\n2\tA\tx",
        "order|sku|qty\rB|007|6\rA|x|2",
        'sep=;\n"Orders, March\n\n;;\norder;sku;qty\n\nB;007;6\n;;\nA;x;2\n\n',
        ' order , sku , qty \nB , "007", 6,,\nA,\xa0x,2',
        'order,"stock\ncode",qty,note\nB,="007",6,"two\nlines, ""quoted"""\nA,x,2',
        'order,sku,note,qty\nB,007,7" single,6\nA,x,,2',
    ],
)
def test_exports_of_many_shapes_read_the_same(write, text):
    file = read_orders(write(text))
    assert (file.orders, file.skipped) == (ORDERS, {})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_reads_the_same(write, encoding):
    assert read_orders(write(HEADER + "A,Café,1", encoding)).orders[0].lines[0].sku == "Café"


@pytest.mark.parametrize(("word", "encoding"), [("Café", "cp1252"), ("ソファ", "cp932")])
def test_a_legacy_code_page_is_read_only_where_it_cannot_be_misread(write, word, encoding):
    text = f"order,sku,note,qty\nB,007,{word},6\nA,x,,2\n"
    assert read_orders(write(text, encoding)).orders == ORDERS
    path = write(text + f"A,{word},,1", encoding)
    with pytest.raises(InputError, match=r"line 4: the SKU .* --columns encoding=cp1252"):
        read_orders(path)
    assert read_orders(path, Hints({"encoding": encoding})).orders[1].lines[1].sku == word


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("C,x,-1", "cancellation"),
        ("C,x,0", "zero quantity"),
        ("Total,,8", "total"),
        (",Grand total:,8", "total"),
        ("Total,2,8", "total"),
        ("A Total,,2", "total"),
        ("Sum 2,007,8", "total"),
        (",,8.0", "total"),
        ("order,sku,qty", "repeated header"),
        ("Exported on Monday", "no SKU or quantity"),
    ],
)
def test_a_skipped_row_is_counted_with_its_reason(write, row, reason):
    file = read_orders(write(HEADER + "B,007,6\nA,x,2\n" + row))
    assert (file.orders, file.skipped) == (ORDERS, {reason: 1})


@pytest.mark.parametrize("row", [",,pcs", "-,-,[units]"])
def test_a_row_of_units_under_the_header_is_skipped(write, row):
    file = read_orders(write(HEADER + row + "\nB,007,6\nA,x,2"))
    assert (file.orders, file.skipped) == (ORDERS, {"units under the header": 1})


def test_an_order_or_a_sku_may_be_called_total(write):
    assert read_orders(write(HEADER + 'A,="Total",1\nA,x,1\nTotal,x,5')).units == 7


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "A,x,1.234", "line 2: the quantity '1.234' is ambiguous"),
        (HEADER + "A,x,1,234", "line 2: '234' lies beyond the header's 3 columns"),
        (HEADER + "A,x", "line 2: the quantity is missing"),
        (HEADER + "A,x,1\n,y,2", "line 3: the order is missing"),
        (HEADER + "A,x,1\nB,,1", "line 3: the SKU is missing"),
        (HEADER + "A,x,1\n,,5", "line 3: the SKU is missing"),
        (HEADER + "A,x,1\nTotal,1,5", "line 3: 'Total' could be the order or a total"),
        (HEADER + "A,5.01235E+12,1", "a spreadsheet has rounded"),
        (HEADER + 'A,x,1\nA,"y,1\nA,z,1', "line 3: a quote is not closed"),
        (HEADER + 'A,"y,1\nB,7",1', "line 2: a quote is not closed"),
        ('order,sku,qty,note\nA,x,1,"a\nb"\nA,x,?', "line 4: the quantity '?'"),
        (HEADER + "A," + "x" * 201 + ",1", "limit of 200 characters"),
        (HEADER + "A," + "x" * 200_000 + ",1", "a cell is longer than the limit"),
        (HEADER + "A,x,1000000\nA,x,1", "line 3: order 'A' comes to 1,000,001 units of 'x'"),
        (HEADER + "".join(f"A,{n},1\n" for n in range(10_001)), "line 10002: order 'A' has more"),
        (HEADER + "\n" * 2_000_000, "limit of 2,000,000 lines"),
        ("order,item,SKU,qty\nA,1,x,1", "both 'item' (column 2) and 'SKU' (column 3)"),
        ("Title\norder;sku;Menge\nA;x;1", "line 2: there is no quantity column among 'order'"),
        ("A,x,1", "no header"),
        (HEADER + "A,x,-1", "no row below this header has a positive quantity"),
        (HEADER + "A,x\0,1", "line 2: there is a NUL byte"),
        ("\n", "the file is empty"),
        (b"PK\x03\x04\x14\0", "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0\0", "old XLS workbook"),
        ("<html><table>", "this is HTML or XML"),
        (HEADER.encode("utf-16")[:-1], "begins as UTF-16 text"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_a_doubtful_file_is_refused_with_the_place_and_the_cause(write, content, message):
    path = write(content)
    with pytest.raises(InputError) as caught:
        read_orders(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


NAMES = st.text("aA0é,;|\"'<[/#+\x1b", min_size=1, max_size=6)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.dictionaries(NAMES, st.tuples(NAMES, st.integers(1, 10**6)), min_size=1),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_a_csv_writer_wrote_is_read_back(write, rows, separator, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [("Order", "SKU", "Qty"), *((order, *line) for order, line in rows.items())]
    )
    assert read_orders(write(text.getvalue(), encoding)).orders == tuple(
        Order(order, (Line(*line),)) for order, line in rows.items()
    )
