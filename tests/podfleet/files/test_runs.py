"""Users' files, all the way to a run's result."""

import json

import pytest
from typer.testing import CliRunner

import podfleet
from podfleet import running
from podfleet.cli.app import app
from podfleet.scenario import load_scenario, starter_text
from podfleet.setup import prepare
from tests.podfleet.files.saving import by_xlsxwriter

ORDERS = """Aufträge März

Beleg;Artikel;Menge;Datum;Termin
A;007;2,0;13.03.2024 08:00;13.03.2024 09:00
B;7;1,0;13.03.2024 08:30;13.03.2024 08:30
C;007;-1,0;13.03.2024 08:31;
Summe;;2,0;;
"""
COLUMNS = {"order": "Beleg", "sku": "Artikel", "quantity": 3, "time": "Datum", "due": "Termin"}


def test_the_command_reads_both_files_and_waits_out_a_gap(write, monkeypatch):
    monkeypatch.setattr(running, "STUCK_S", 600)
    stock = write(by_xlsxwriter([["Artikel", "Bestand"], ["007", 2], [7, 1]]), name="stock.xlsx")
    arguments = ["simulate", "lab", "--json", "--arrivals", "file", "--stock", str(stock)]
    arguments += ["--orders", str(write(ORDERS, "cp1252")), "--columns", "stock.qty=Bestand"]
    arguments += ["--columns", ",".join(f"{key}={name}" for key, name in COLUMNS.items())]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    result = json.loads(done.stdout)
    assert (done.exit_code, result["orders_completed"], result["units_picked"]) == (0, 2, 3)
    assert (result["skipped"], result["late_fraction"]) == ({"cancellation": 1, "total": 1}, 0.5)
    assert 1800 < result["duration_s"] < 2000
    assert result["longest_stall_s"] < 60


def test_orders_come_all_at_once_unless_their_times_are_asked_for(write):
    result = podfleet.simulate("lab", orders=write(ORDERS), columns=COLUMNS)
    assert (result.orders_completed, result.rows_skipped, result.late_fraction) == (2, 2, 0)
    assert result.duration_s < 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrivals": "file"}, "needs --orders"),
        ({"arrivals": "later"}, "start or file"),
        ({"columns": ["sku"]}, "columns takes a mapping"),
    ],
)
def test_a_bad_way_to_read_is_refused(options, message):
    with pytest.raises(podfleet.InputError, match=message):
        podfleet.simulate("lab", **options)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", ""), ("utf-16", ""), ("utf-16-le", ""), ("cp1252", "\x1a")]
)
def test_a_scenario_and_its_map_saved_on_windows_make_the_same_site(write, tmp_path, encoding, end):
    lab = load_scenario("lab")
    head, _, tail = starter_text("lab").partition(lab.floor.map)
    text = f'# Halle Süd\n{head.rpartition("map =")[0]}file = "floors\\new.txt"{tail[3:]}'
    (tmp_path / "floors").mkdir()
    for name, content in {"floors/new.txt": lab.floor.map, "lab.toml": text}.items():
        path = write(content.replace("\n", "\r\n") + end, encoding, name)
    saved, clean = prepare(load_scenario(path)), prepare(lab)
    assert saved.scenario.floor.map is None
    assert (saved.site, saved.saved) == (clean.site, clean.saved)
