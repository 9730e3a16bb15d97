import re
import shlex

import pytest

from podfleet.errors import InputError
from podfleet.files import read_stock
from podfleet.files.hints import parse_hints
from protocol.warehouse import Line, Order
from tests.podfleet.files.saving import by_openpyxl, read, refusal

ORDERS = (Order("A", (Line("007", 1200),)),)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Beleg;Artikel;Menge\nA;007;1200", ["order=Beleg,sku=artikel", "QTY = MENGE"]),
        ("order;Nr, intern;qty\nA;007;1200", ["sku=Nr, intern,order=order"]),
        ("订单,货号,数量\nA,007,1200", ["order=订单,sku=货号,quantity=数量"]),
        ("order,item,sku,qty\nA,1,007,1200", ["sku=sku"]),
        ("order,sku,qty,qty\nA,007,1,1200", ["quantity=4"]),
        ("Titel\nBeleg;Artikel;Menge\nA;007;1200", ["order=1,sku=2,quantity=3"]),
        ("1200;A;007", ["order=2,sku=3,quantity=1"]),
        ("order;sku;qty\nA;007;1.200", ["decimal=comma"]),
        ("order;sku;qty\nA;007;1,200", ["decimal=point"]),
    ],
)
def test_columns_settles_what_the_file_leaves_open(write, text, columns):
    assert refusal(path := write(text))
    assert read(path, *columns).orders == ORDERS


@pytest.mark.parametrize(
    ("amounts", "units"), [("1.200 3,0", 1203), ("1,000 3,0", 4), ("1,200 3.00", 1203)]
)
def test_other_quantities_show_the_decimal_mark(write, amounts, units):
    rows = (f"A;x;{amount}" for amount in amounts.split())
    assert read(write("\n".join(["order;sku;qty", *rows]))).units == units


def two_sheets(book):
    book.copy_worksheet(book.active).title = "Monday's $HOME"


@pytest.mark.parametrize(
    "content",
    [
        "order;Item code;Item ($);qty\nA;007;007;1",
        "order;sku;qty;Qty\nA;007;1;1",
        "order;sku;qty;qty\nA;007;1;1",
        "order;sku;qty\nA;007;1.000",
        "order;sku;qty;time;due\nA;007;1;01/02/2024;02/02/2024",
        "order;sku;qty\nA;Café;1".encode("cp1252"),
        by_openpyxl([["order", "sku", "qty"], ["A", "007", 1]], two_sheets),
    ],
    ids=range(7),
)
def test_each_option_that_a_message_offers_can_be_pasted_and_works(write, content):
    offers = re.findall(r"--columns ((?:'[^']*'|\"'\")+|[\w=]+)", refusal(path := write(content)))
    assert offers
    for offer in offers:
        assert len(read(path, *shlex.split(offer)).orders) == 1


def test_a_heading_that_is_not_there_is_refused_with_those_that_are(write):
    message = refusal(write("order,sku,qty\nA,x,1"), "sku=Artikel")
    assert "no 'Artikel' column among 'order', 'sku', 'qty'" in message
    assert "cannot be two of" in refusal(write("order,sku,qty\nA,x,1"), "sku=order")


def test_a_wrong_encoding_is_refused_and_a_files_own_mark_wins(write):
    text = "order,sku,qty\nA,é,1"
    assert "line 2: this is not 'utf-8' text" in refusal(write(text, "cp1252"), "encoding=utf-8")
    assert read(write(text, "utf-16"), "encoding=cp1252").orders[0].lines[0].sku == "é"


@pytest.mark.parametrize(
    ("heading", "columns", "orders"),
    [
        ("Artikel", ["sku=Artikel"], False),
        ("Artikel", ["sku=Artikel"], True),
        ("sku", ["sku=Artikel"], True),
        ("sku", ["sku=2"], True),
        ("Ware", ["sku=Artikel", "stock.sku=Ware"], True),
    ],
)
def test_the_stock_file_borrows_headings_or_has_its_own(write, heading, columns, orders):
    _, hints = parse_hints([*columns, "pod=Regal"], orders=orders, stock=True)
    (row,) = read_stock(write(f"{heading},qty,Regal\n007,2,p1"), hints).rows
    assert (row.pod, row.sku, row.quantity) == ("p1", "007", 2)


@pytest.mark.parametrize(
    ("text", "files", "message"),
    [
        ("Artikel", "orders", "write KEY=VALUE"),
        ("colour=red", "orders", "The keys are order, sku"),
        ("sku=", "orders", "write KEY=VALUE"),
        ("dates=dym", "orders", "dates is one of dmy, mdy, ymd, seconds"),
        ("encoding=zip", "orders", "'zip' is no encoding"),
        ("pod=Regal", "orders", "it needs --stock FILE"),
        ("due=Termin", "stock", "a stock file has no due"),
        ("sku=Artikel", "", "it needs --orders FILE"),
    ],
)
def test_a_bad_option_is_refused(text, files, message):
    with pytest.raises(InputError, match=message):
        parse_hints([text], orders=files == "orders", stock=files == "stock")
