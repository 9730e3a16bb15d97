"""Spoilt files of every kind: each is read, or refused with a message."""

import json
from contextlib import closing, suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest

from agents.dispatcher.journal import FILE, Journal, Unusable
from agents.dispatcher.store import Label, Store
from controller.records import Record
from podfleet.errors import InputError
from podfleet.files import read_orders, read_stock
from podfleet.floors import read_floor, read_movingai
from podfleet.floors.lif_writing import lif_bytes
from podfleet.running import run_simulation
from podfleet.scenario import load_scenario, starter_text
from podfleet.setup import prepare
from tests.fuzz.mutations import fuzzed, spoil_bytes, spoil_json, spoil_text
from tests.podfleet.files.saving import by_xlsxwriter, repacked
from tests.sites import setup_of

MAP = b"#P###R#\n.......\n.SSSS..\n.SSSS..\n.>>>>>.\n#W#C#W#\n"
MOVINGAI = b"type octile\nheight 5\nwidth 7\nmap\nE.....E\n.SSSS..\n.@@@T..\n.SSSS..\n.......\n"
ORDERS = b'order,sku,quantity\nA-1,tea,2\nA-1,"jam, red",1\nA-2,tea,3\nA-3,rye,-1\n'
STOCK = b'pod,sku,quantity\np1,tea,20\np1,"jam, red",5\np2,tea,7\np3,rye,1\n'
TIMED = b"""Orders
order;sku;qty;order date;order time;due
A-1;tea;2,0;13.03.2024;08:00;2024-03-13 12:00
A-2;jam;1.200;1 Apr 24;2:05 PM;45400,5
Total;;1202
"""
PARTS = [
    *("xl/worksheets/sheet1.xml", "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"),
    *("xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "_rels/.rels"),
]
EXTRAS = b"""
[profiles.acme]
version = "3.0"
[robots.outside."acme/one"]
profile = "acme"
[robots.each.r1]
speed = 0.4
"""


def on_lab(*overrides, **files):
    prepare(load_scenario("lab", overrides), virtual=True, **files)


def use_floor(path):
    read_floor(path)
    on_lab("floor.file=" + json.dumps(str(path)))


def use_scenario(path):
    scenario = load_scenario(path)
    # A million SKUs are allowed, and only slow.
    if scenario.floor.map and scenario.stock.skus <= 1000 and scenario.pods.capacity <= 10_000:
        prepare(scenario, virtual=True)


@cache
def scenario():
    lines = starter_text("lab").encode().split(b"\n")
    return b"\n".join(line for line in lines if not line.startswith(b"# ")) + EXTRAS


@cache
def lif():
    return lif_bytes(setup_of("lab").site.floor, "lab")


@cache
def workbook():
    header = ["order", "sku", "qty", "time"]
    rows = [["A", 7, 2, datetime(2024, 3, 13, 8)], ["B", "tea", 1.0, datetime(2024, 3, 14)]]
    return by_xlsxwriter([header, *rows])


def spoil_part(data, random):
    return repacked(data, lambda xml: spoil_text(xml, random), random.choice(PARTS))


def use_times(path):
    read_orders(path, timed=True)


READERS = {
    "scenario": (scenario, spoil_text, use_scenario),
    "text map": (lambda: MAP, spoil_text, use_floor),
    "LIF": (lif, spoil_json, use_floor),
    "MovingAI floor": (lambda: MOVINGAI, spoil_text, read_floor),
    "MovingAI benchmark": (lambda: MOVINGAI, spoil_text, read_movingai),
    "orders": (lambda: ORDERS, spoil_text, lambda path: (read_orders(path), on_lab(orders=path))),
    "timed orders": (lambda: TIMED, spoil_text, use_times),
    "workbook": (workbook, spoil_bytes, use_times),
    "workbook's parts": (workbook, spoil_part, use_times),
    "stock": (lambda: STOCK, spoil_text, lambda path: (read_stock(path), on_lab(stock=path))),
}


@pytest.mark.parametrize("kind", READERS)
def test_the_samples_are_sound(kind, tmp_path):
    sample, _, use = READERS[kind]
    (tmp_path / "sample").write_bytes(sample())
    use(tmp_path / "sample")


@pytest.mark.parametrize("kind", READERS)
@fuzzed(50)
def test_a_spoilt_file_is_read_or_refused(kind, seed):
    sample, spoil, use = READERS[kind]
    with TemporaryDirectory() as folder, suppress(InputError):
        path = Path(folder, "sample")
        path.write_bytes(spoil(sample(), Random(seed)))
        use(path)


@cache
def journal():
    with TemporaryDirectory() as folder:
        run_simulation(setup_of("lab", virtual=True), duration_s=100, state=Path(folder))
        with closing(Journal(Path(folder))) as stored:
            return stored.path.read_bytes(), stored.read()


@fuzzed(100)
def test_a_damaged_journal_is_refused_unless_every_record_is_intact(seed):
    data, records = journal()
    spoilt = spoil_bytes(data, Random(seed))
    with TemporaryDirectory() as folder:
        Path(folder, FILE).write_bytes(spoilt)
        with closing(Journal(Path(folder))) as stored, suppress(Unusable):
            assert stored.read() == records
        assert Path(folder, FILE).read_bytes() == spoilt


@fuzzed(30)
def test_records_that_make_no_state_are_refused_though_their_checksum_is_right(seed):
    random, records = Random(seed), list(journal()[1])
    table = random.choice(sorted({record.table for record in records}))
    at = random.choice([n for n, record in enumerate(records) if record.table == table])
    _, key, value = records[at]
    records[at] = random.choice(
        [
            *[Record(table, key, spoil_json(value, random))] * 5,
            Record(table, key, None),
            Record(table, "another", value),
            Record(random.choice(["", "robots.x", "now_s.x", "traffic.pods.x"]), key, value),
        ]
    )
    with TemporaryDirectory() as folder, closing(Journal(Path(folder), sync=False)) as stored:
        stored.write(records)
        with suppress(Unusable):
            assert Store(stored, Label("", 0, True), eager=False).load()
