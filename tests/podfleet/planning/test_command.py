import csv
import json
from collections import Counter
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from controller.policies.rule import rule
from controller.waves import methods
from controller.waves.problem import WavePlan
from podfleet.cli.app import app
from podfleet.errors import InputError
from podfleet.library import Library
from tests.processes import podfleet

ODD = "=<b>[red]x\x1b[2J"
SMALL = ["lab", "--set", "waves.size=10"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(*arguments, status=0, charset="utf-8"):
    runner = CliRunner(charset=charset, env={"COLUMNS": "80"})
    done = runner.invoke(app, ["plan", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def result(*arguments, **options):
    return json.loads(plan(*arguments, "--json", **options))


def files(folder, orders, stock):
    (folder / "orders.csv").write_text("\n".join(["order,sku,qty", *orders]))
    (folder / "stock.csv").write_text("\n".join(["pod,sku,qty", *stock]))
    return ["--orders", "orders.csv", "--stock", "stock.csv"]


def falling(folder):
    """Eight pods whose visits take 9, 8, ..., 2 s."""
    sizes = range(2, 10)
    given = files(folder, [f"A,s{n},{n}" for n in sizes], [f"p{n},s{n},{n}" for n in sizes])
    return ["demo", *given, "--set", "waves.setup_s=0", "--set", "waves.unit_s=1"]


@pytest.mark.parametrize("method", methods.METHODS)
def test_the_written_plan_picks_each_unit_once_from_stock_that_runs_down(tmp_path, method):
    stock = ["a,nut,3", "a,bolt,1", "b,nut,2", "c,bolt,1"]
    given = files(tmp_path, ["A,nut,3", "A,bolt,1", "B,nut,2", "B,bolt,1"], stock)
    outputs = ["--output", "plan.json", "--output", "plan.csv"]
    found = result("lab", *given, "--set", "waves.size=1", "--method", method, *outputs)
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    drawn = Counter()
    for row in rows:
        drawn[f"{row['pod']},{row['sku']}"] += int(row["units"])
        assert row["wave"] == {"A": "1", "B": "2"}[row["order"]]
    assert sorted(f"{place},{units}" for place, units in drawn.items()) == sorted(stock)
    written = json.loads((tmp_path / "plan.json").read_text())
    assert (written["format"], written["version"]) == ("podfleet-plan", 1)
    assert len(written["visits"]) == found["pod_visits"]
    assert written["visits"][-1]["end_s"] == found["completion_time_s"] == 7 * 15


@pytest.mark.parametrize(("name", "robots"), [("fifo", 4), ("lpt-spt", 3), ("m-lpt-spt", 4)])
def test_the_sequence_changes_the_robots_and_not_the_time(tmp_path, name, robots):
    found = result(
        *falling(tmp_path), "--set", "stations.pick=1", "--travel", "5s", "--sequence", name
    )
    assert (found["robots_required"], found["completion_time_s"], found["gap"]) == (robots, 44, 0)


def test_the_rules_choose_the_method_and_the_sequence_unless_the_options_do():
    def chosen(*arguments):
        found = result(*SMALL, "--headless", *arguments)
        return found["method"], found["sequence"]

    rules = ["--policy", "mode=greedy", "--set", "policy.sequence=lpt-spt"]
    assert chosen() == ("sps", "fifo")
    assert chosen(*rules) == ("greedy", "lpt-spt")
    assert chosen(*rules, "--method", "sps", "--sequence", "m-lpt-spt") == ("sps", "m-lpt-spt")


def test_an_installed_sequence_rule_is_refused(monkeypatch):
    own = rule("sequence", "mine")(lambda choice: choice.options)
    monkeypatch.setattr("podfleet.setup.Library", lambda: Library(given=[own]))
    with pytest.raises(InputError, match="need a running warehouse"):
        plan(*SMALL, "--policy", "sequence=mine")


@pytest.mark.parametrize(("gap", "shown"), [(0, "0.00%"), (2e-6, "0.01%"), (0.07, "7.00%")])
def test_only_a_proof_shows_no_gap(monkeypatch, gap, shown):
    def solver(wave, effort):
        return WavePlan(methods.METHODS["greedy"](wave, effort).visits, gap=gap)

    monkeypatch.setitem(methods.METHODS, "sps", solver)
    assert plan(*SMALL).count(f" {shown} ") == 2


def test_the_searches_curves_are_drawn_and_written(tmp_path):
    text = plan(*SMALL, "--method", "ga-aco", "--limit", 1, "--output", "plan.json")
    curves = json.loads((tmp_path / "plan.json").read_text())["waves"][0]["curves"]
    assert list(curves) == ["orders", "pods", "robots"]
    for search, curve in curves.items():
        assert f"{search}: {curve[0]:,.1f} to {curve[-1]:,.1f}" in text
    assert max(map(len, text.splitlines())) == 80


def test_one_robot_must_make_every_trip_in_turn(tmp_path):
    given = files(tmp_path, ["A,nut,1", "B,nut,1"], ["a,nut,2"])
    found = result(*SMALL, *given, "--set", "robots.count=1", "--travel", "20s")
    assert (found["completion_time_s"], found["fleet_time_s"]) == (30, 20 + 20 + 30)


@pytest.mark.parametrize(("target", "pickers"), [(44, 1), (43, 2), (21, 3), (12, 4), (10, None)])
def test_a_target_gives_the_fewest_pickers_that_meet_it(tmp_path, target, pickers):
    found = result(*falling(tmp_path), "--set", "stations.pick=4", "--target", target)
    assert (found["pickers_required"], found["pickers"]) == (pickers, pickers or 4)


def test_many_horizons_size_the_fleet_and_the_first_is_the_one_shown():
    alone, many = result(*SMALL), result(*SMALL, "--horizons", 10)
    assert many["completion_time_s"] == alone["completion_time_s"] != many["mean_time_s"]
    assert many["fleet_p95"] >= alone["robots_required"]


def test_fatigue_stockouts_and_random_travel_each_show(tmp_path):
    usual = result(*SMALL)
    assert result(*SMALL, "--fatigue", 0.5)["completion_time_s"] > usual["completion_time_s"]
    for share in (0.9, 1):
        (wave,) = result(*SMALL, "--stockouts", share)["waves"]
        assert 0 < sum(wave["short"].values()) == usual["waves"][0]["units"] - wave["units"]
    assert "Left short" in plan(*SMALL, "--stockouts", 1, "--output", "empty.svg")
    plan(*falling(tmp_path), "--travel", 10, "--travel-spread", 0.2, "--output", "plan.json")
    trips = {v["travel_s"] for v in json.loads((tmp_path / "plan.json").read_text())["visits"]}
    assert len(trips) == 8
    assert all(8 <= trip <= 12 for trip in trips)


def test_the_chart_draws_each_visit_to_scale_with_or_without_utf8(tmp_path):
    given = files(tmp_path, ["A,a,29", "A,b,20", "A,c,10"], ["a,a,29", "b,b,20", "c,c,10"])
    arguments = ["demo", *given, "--set", "waves.unit_s=1", "--set", "waves.setup_s=0"]
    text = plan(*arguments, "--set", "stations.pick=1", charset="ascii")
    assert f"pick-1 {'#' * 29}{'=' * 20}{'#' * 10}      3 " in text
    assert max(map(len, text.splitlines())) == 80
    assert f" {'█' * 57}··      1 " in plan(*arguments)


def test_users_text_stays_text_in_every_output(tmp_path):
    given = files(tmp_path, [f"{ODD},{ODD},2"], [f"{ODD},{ODD},2"])
    plan("lab", *given, "--output", "p.svg", "--output", "p.csv")
    titles = [each.text for each in ElementTree.parse("p.svg").iterfind(".//{*}rect/{*}title")]
    assert titles == ["Wave 1, pod =<b>[red]x?[2J: 2 units, 0:00:00 to 0:00:30"]
    assert (tmp_path / "p.csv").read_text("utf-8").count(",'=<b>[red]x?[2J,") == 2
    assert "2 of =<b>[red]x?[2J" in plan("lab", *given, "--stockouts", 1)


def test_a_files_columns_can_be_named(tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty,shipped\nA,nut,5,3\n")
    found = result("lab", "--orders", "orders.csv", "--columns", "quantity=shipped")
    assert found["waves"][0]["units"] == 3


def test_an_earlier_plan_is_replaced(tmp_path):
    (tmp_path / "plan.json").write_text("old")
    plan(*SMALL, "--output", "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["visits"]


def test_fatigue_that_grows_without_bound_is_refused():
    with pytest.raises(InputError, match="would take decades"):
        plan("--method", "greedy", "--fatigue", 1, "--set", "waves.unit_s=1h")


def test_an_unsound_plan_fails(monkeypatch):
    monkeypatch.setitem(methods.METHODS, "sps", lambda wave, _: WavePlan({"pick-1": []}))
    assert "and gets 0" in result(*SMALL, "--method", "sps", status=1)["failures"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method best", "no 'best'. There are: sps, ips"),
        ("--sequence best", "no 'best'. There are: fifo"),
        ("--fatigue nan", "--fatigue must be a share"),
        ("--limit 0", "--limit: it must be more than 0"),
        ("--target soon", "--target: 'soon' is not a duration"),
        ("--horizons 2", "an order file is one horizon"),
        ("--output plan.xlsx", "must end in .json, .csv or .svg"),
        ("--output no/plan.csv", "there is no folder no"),
        ("--output ./stock.csv", "would overwrite an input"),
    ],
)
def test_a_bad_option_is_refused(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        plan("lab", *files(tmp_path, ["A,nut,1"], ["a,nut,1"]), *arguments.split())


def test_a_wave_that_stock_cannot_cover_names_what_is_short(tmp_path):
    orders = ["A,nut,3", "B,nut,3", "B,pin,5", "B,bolt,1"]
    given = files(tmp_path, orders, ["a,nut,4", "a,bolt,1"])
    done = podfleet("plan", "lab", *given, "--set", "waves.size=1", status=2, cwd=tmp_path)
    assert done.stderr.splitlines() == [
        "podfleet: orders.csv: the stock cannot cover wave 2 of 2 (order 'B'). "
        "It is short of 7 units of 2 SKUs:",
        "  'pin': 5 short (5 ordered, 0 left)",
        "  'nut': 2 short (3 ordered, 1 left)",
    ]


def test_a_real_days_orders_are_planned_to_the_last_unit(reference_data):
    found = result("--orders", reference_data / "orders" / "online-retail-2010-12-01.csv")
    assert [wave["orders"] for wave in found["waves"]] == [100, 36]
    assert sum(wave["units"] for wave in found["waves"]) == 27_007
    assert found["skipped"] == {"cancellation": 27}
