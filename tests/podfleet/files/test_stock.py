import pytest

from podfleet.errors import InputError
from podfleet.files import StockRow, read_stock


def test_rows_keep_their_pod_and_line(write):
    file = read_stock(write("Stock\nShelf;Item;On hand\n01;007;6\n\n02;007;2\n02;x;0\n03;x;-1"))
    assert file.rows == (StockRow("01", "007", 6, 3), StockRow("02", "007", 2, 5))
    assert file.skipped == {"zero quantity": 1, "negative quantity": 1}


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Total (2 SKUs)", ""])
def test_the_pod_column_is_optional_and_a_total_is_no_sku(write, label):
    file = read_stock(write(f"sku,qty\na,6\ntotal-5,2\n{label},8"))
    assert file.rows == (StockRow(None, "a", 6, 2), StockRow(None, "total-5", 2, 3))
    assert file.skipped == {"total": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sku,qty\na,6\nTotal,5", "line 3: 'Total' could be the SKU or a total"),
        ("pod,sku,qty\n1,a,6\n,b,1", "line 3: the pod is missing"),
        ("rack,shelf,sku,qty\n1,2,a,6", "could be the pod column"),
    ],
)
def test_a_doubtful_row_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_stock(write(text))
