"""CSV files, read back as a program and as a spreadsheet would."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from podfleet.errors import InputError
from podfleet.export import write_csv, write_result


def read(path, delimiter=","):
    text = path.read_bytes().decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def test_a_file_is_utf8_with_the_mark_that_excel_needs(tmp_path):
    write_csv(tmp_path / "t.csv", ["sku", "n"], [['Größe, 5"', 1]])
    assert (tmp_path / "t.csv").read_bytes() == '\ufeffsku,n\r\n"Größe, 5""",1\r\n'.encode()


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (-3, "-3"),
        (-0.1, "-0.1"),
        (np.float64(-2.5), "-2.5"),
        (np.int64(-7), "-7"),
        (2**60, "1152921504606846976"),
        (True, "true"),
        (None, ""),
        (float("nan"), ""),
        ("007", "007"),
        ("a/#", "a/#"),
        ("A-1=2", "A-1=2"),
        ("<script>", "<script>"),
        ("[bold]x[/]", "[bold]x[/]"),
        ("=1+1", "'=1+1"),
        ("-1+1", "'-1+1"),
        ("  @SUM(A1)", "'  @SUM(A1)"),
        ("\uff1d1+1", "'\uff1d1+1"),
        ("a;=1+1", "a;'=1+1"),
        ("\t=1+1", "?=1+1"),
        ("a\r\n=1+1", "a??=1+1"),
        ("\x1b[2J\x9b0m\u202e\ud800", "?[2J?0m??"),
    ],
)
def test_numbers_stay_numbers_and_text_stays_text(tmp_path, value, cell):
    write_csv(tmp_path / "t.csv", ["a", value], [["b", value]])
    assert read(tmp_path / "t.csv") == [["a", cell], ["b", cell]]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.text("=+-@;,\"' \t\r\n\x1ba1", max_size=6), min_size=2, max_size=3))
def test_no_text_becomes_a_formula_whichever_separator_the_reader_expects(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "formulas.csv"
    write_csv(path, texts, [texts])
    assert [len(row) for row in read(path)] == [len(texts)] * 2
    for delimiter in ",;\t":
        for cell in (cell for row in read(path, delimiter) for cell in row):
            assert not cell.lstrip().startswith(("=", "+", "-", "@"))
            assert "\x1b" not in cell


def test_a_table_that_fails_half_way_leaves_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_csv(tmp_path / "t.csv", ["a"], rows())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("t.csv", "old")]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"t\.csv cannot be written: No such file"):
        write_csv(tmp_path / "missing" / "t.csv", ["a"], [])


def test_a_result_has_a_row_for_the_run_and_one_for_each_period(tmp_path):
    periods = [
        {"start_s": 0.0, "order_offset_s": -9.5, "policies": {"storage": "nearest"}},
        {"start_s": 60.0, "order_offset_s": 2.0, "policies": {"storage": "=mine"}},
    ]
    result = {
        "order_offset_s": -4.0,
        "policies": {"storage": "=mine"},
        "collisions": 1,
        "periods": periods,
        "dropped": {"too large": 1},
        "failures": ("r1 touched r2", "no audit"),
    }
    write_result(tmp_path / "r.csv", result)
    assert read(tmp_path / "r.csv") == [
        ["period", "start_s", "order_offset_s", "collisions", "storage", "failures"],
        ["run", "0.0", "-4.0", "1", "'=mine", "r1 touched r2 | no audit"],
        ["1", "0.0", "-9.5", "", "nearest", ""],
        ["2", "60.0", "2.0", "", "'=mine", ""],
    ]
