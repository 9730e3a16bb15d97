"""The page loads and runs nothing, users' text stays text, and no input is overwritten."""

import csv
import re
import shutil
from base64 import b64encode
from hashlib import sha256

import pytest

from podfleet.errors import InputError
from podfleet.report import write_report
from podfleet.report.markup import document, tag
from tests.podfleet.report.pages import Page, report_of
from tests.processes import podfleet
from tests.sites import setup_of

NAMES = ["[bold]x[/]", "</table><script>alert(1)</script>", "=1+1", "a/#", "x\x1b[31my"]


def assert_inert(page):
    elements = list(page.root.iter())
    assert not {e.tag for e in elements} & {"script", "img", "link", "iframe", "object", "use"}
    for name, value in (item for element in elements for item in element.items()):
        assert not name.startswith(("on", "src", "style"))
        assert name != "href" or page.root.find(f".//*[@id='{value[1:]}']") is not None
    assert page.source.replace("\n", "").isprintable()


def test_the_page_needs_nothing_else_and_its_policy_allows_only_its_style_sheet(lab):
    assert_inert(lab)
    style = lab.root.findtext("head/style")
    policy = lab.root.find("head/meta[@http-equiv='Content-Security-Policy']").get("content")
    digest = b64encode(sha256(style.encode()).digest()).decode()
    assert policy.startswith(f"default-src 'none'; style-src 'sha256-{digest}';")
    patterns = {f"#{pattern.get('id')}" for pattern in lab.root.iter("pattern")}
    assert set(re.findall(r"url\((.*?)\)", style)) == patterns


def test_names_stay_plain_text_in_the_page_and_the_tables(tmp_path):
    with (tmp_path / "orders.csv").open("w", newline="") as file:
        rows = [*((n, n, 1) for n in NAMES), ("back", "nut", -1)]
        csv.writer(file).writerows([("order", "sku", "quantity"), *rows])
    report = report_of(tmp_path, setup_of("lab", orders=tmp_path / "orders.csv"), None)
    assert_inert(report)
    (reason,) = report.result.skipped
    assert f"Skipped in the order and stock files 1 row: {reason}" in report.text
    shown = {name.replace("\x1b", "?") for name in NAMES}
    for table in ("order-table", "sku-table"):
        assert {row[0] for row in report.rows(table)} == shown
    for table, column in (("orders", "order"), ("picks", "order"), ("picks", "sku")):
        assert {row[column] for row in report.table(table)} == shown - {"=1+1"} | {"'=1+1"}


@pytest.mark.parametrize("text", ['"><script>', "</title><img src=x>", "&lt;", "<!--", "' on='"])
def test_no_text_can_leave_its_element_or_attribute(text):
    body = tag("body", text, tag("svg", tag("title", text), aria_label=text), text)
    page = Page(document(tag("html", body)))
    assert [element.tag for element in page.root.iter()] == ["html", "body", "svg", "title"]
    assert list(page.root.find("body").itertext()) == [text] * 3
    assert page.root.find(".//svg").attrib == {"aria-label": text}


@pytest.mark.parametrize(
    ("name", "page"),
    [("a.b.mcap", "a.b.html"), ("monday", "monday.html"), ("run.html", "run.html.html")],
)
def test_the_page_goes_beside_the_recording_and_never_over_it(lab, tmp_path, name, page):
    shutil.copy(lab.recording, tmp_path / name)
    assert write_report(tmp_path / name) == tmp_path / page
    assert (tmp_path / name).read_bytes() == lab.recording.read_bytes()


@pytest.mark.parametrize(
    ("output", "tables", "message"),
    [
        ("run.mcap", None, "is the recording itself"),
        ("linked/picks.csv", None, "is the recording itself"),
        ("page.html", "linked", "is the recording itself"),
        ("other.mcap", None, "the name of a recording"),
        ("new/orders.csv", "new", "one of the CSV files"),
        ("linked", None, "is a folder"),
        ("missing/page.html", None, "there is no folder"),
        ("page.html", "run.mcap", "cannot be made"),
    ],
)
def test_a_bad_place_to_write_is_refused_with_nothing_lost(lab, tmp_path, output, tables, message):
    recording = tmp_path / "run.mcap"
    shutil.copy(lab.recording, recording)
    (tmp_path / "linked").mkdir()
    (tmp_path / "linked" / "picks.csv").symlink_to(recording)
    with pytest.raises(InputError, match=message):
        write_report(recording, tmp_path / output, tables and tmp_path / tables)
    assert recording.read_bytes() == lab.recording.read_bytes()
    assert {path.name for path in tmp_path.rglob("*")} == {"run.mcap", "linked", "picks.csv"}


def test_tables_replace_earlier_ones_and_never_a_users_own_order_file(lab, tmp_path):
    for _ in range(2):
        write_report(lab.recording, tmp_path / "page.html", tmp_path / "again")
    (tmp_path / "orders.csv").write_text("order,sku,quantity\nA,nut,1\n", encoding="utf-8-sig")
    with pytest.raises(InputError, match=r"orders\.csv exists, and is not an earlier export"):
        write_report(lab.recording, tmp_path / "page.html", tmp_path)
    assert "A,nut,1" in (tmp_path / "orders.csv").read_text(encoding="utf-8")
    assert not (tmp_path / "results.csv").exists()


def test_a_page_replaces_an_earlier_one_and_never_a_users_own_file(lab, tmp_path):
    shutil.copy(lab.recording, tmp_path / "run.mcap")
    (tmp_path / "run.html").write_text(own := "<!DOCTYPE html>\n<p>Notes on the run")
    for output in (None, tmp_path / "run.html"):
        with pytest.raises(InputError, match=r"run\.html exists, and is not an earlier report"):
            write_report(tmp_path / "run.mcap", output)
    assert (tmp_path / "run.html").read_text() == own
    (tmp_path / "run.html").write_text(lab.source[:2000], encoding="utf-8")
    assert write_report(tmp_path / "run.mcap").read_text(encoding="utf-8") == lab.source


def test_the_command_writes_the_same_page_and_the_tables(lab, tmp_path):
    arguments = ["--output", "out/page.html", "--csv", "out"]
    assert (
        "Wrote out/page.html" in podfleet("report", lab.recording, *arguments, cwd=tmp_path).stderr
    )
    assert (tmp_path / "out" / "page.html").read_bytes().decode() == lab.source
    assert len(list((tmp_path / "out").glob("*.csv"))) == 8
