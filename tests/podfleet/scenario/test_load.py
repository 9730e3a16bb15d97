from math import pi
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from podfleet.errors import InputError
from podfleet.scenario import Scenario, load_scenario, robot_specs
from podfleet.scenario.problems import all_keys
from protocol.motion import Limits


def refusal(*arguments):
    with pytest.raises(InputError) as caught:
        load_scenario(*arguments)
    return str(caught.value)


def test_a_file_is_named_by_its_stem_and_keeps_the_defaults_that_it_does_not_set(write):
    scenario = load_scenario(write('[orders]\ndue = "1h30m"'))
    assert (scenario.name, scenario.orders.due, scenario.orders.priority_due) == (
        "site",
        5400,
        1800,
    )
    assert load_scenario().name == "demo"


def test_a_scenario_cannot_be_changed():
    with pytest.raises(ValidationError):
        load_scenario().robots.count = 3


def test_overrides_are_toml_or_bare_text_and_the_last_one_wins(write):
    scenario = load_scenario(
        write("[robots]\ncount = 2\nspeed = 1"),
        [
            "robots.count=5",
            "robots.count = 0",
            "orders.size=large",
            "orders.split=true",
            "duration=20m",
            "stock.bundle=[1, 3]",
            "policy.pick-order=fcfs",
        ],
    )
    assert (scenario.robots.count, scenario.robots.speed) == (0, 1)
    assert (scenario.orders.size, scenario.orders.split) == ("large", True)
    assert (scenario.duration, scenario.stock.bundle) == (1200, (1, 3))
    assert scenario.policy == {"pick-order": "fcfs"}


def test_a_robot_has_the_fleets_limits_but_for_its_own(write):
    scenario = load_scenario(
        write(
            "[robots]\ncount = 2\nspeed = 1\n"
            '[robots.each.r2]\nfull_turn_s = 4\nlift_s = 0\nstart = "r1c1"'
        )
    )
    assert [(spec.name, spec.limits, spec.start) for spec in robot_specs(scenario)] == [
        ("r1", Limits(speed=1), None),
        ("r2", Limits(speed=1, turn_rate=pi / 2, lift_s=0), "r1c1"),
    ]


def test_a_path_is_relative_to_where_it_was_written(write, tmp_path, monkeypatch):
    path = write('floor.file = "a.txt"')
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    assert load_scenario(path).floor.file == tmp_path / "a.txt"
    assert load_scenario(path, ["floor.file=b.txt"]).floor.file == tmp_path / "here" / "b.txt"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_reads_the_same(write, encoding):
    text = "# Süd\r\nseed = 7\r\nfloor.map = '''\r\nP.\r\nS.\r\n'''\r\n"
    scenario = load_scenario(write(text, encoding))
    assert (scenario.seed, scenario.floor.map) == (7, "P.\nS.\n")


@pytest.mark.parametrize(
    "line",
    [
        r'floor.file = "units\new\top.txt"',
        r'floor.file = "units\\new\\top.txt"',
        r"floor.file = '.\units\new\top.txt'",
        r'floor = {file="units\new/\u0074op.txt"}',
    ],
)
def test_a_path_with_backslashes_finds_its_file(write, tmp_path, line):
    assert load_scenario(write(line)).floor.file == tmp_path / "units/new/top.txt"


@pytest.mark.parametrize("key", ["floor.file", "bus.site", "policy.storage"])
def test_a_value_in_a_legacy_code_page_is_not_guessed(write, key):
    assert "Save it as UTF-8" in refusal(write(f'{key} = "Süd"', "cp1252"))


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("[robots]\n\ncuont = 3", 3, "robots.cuont: unknown key. Did you mean robots.count?"),
        ("[robot]\ncount = 3", 1, "Did you mean robots?"),
        ("[pods]\nskus = 3", 2, "Did you mean stock.skus?"),
        ("[pods]\nseed = 3", 2, "Did you mean seed (above the first table)?"),
        ("[faults]\nMessage-Loss = 0", 2, "Did you mean faults.message_loss?"),
        ("[robots.each.r1]\nsped = 1", 2, "Did you mean robots.each.r1.speed?"),
        ("[bus]\nzzz = 1", 2, "The keys here are site, robot_prefix."),
        ("[pods]\ncount = 1\n[robots]\ncount = true", 4, "must be a whole number, not true"),
        ("seed = 1\nrobots = {count = -1}", 2, "robots.count: must be at least 0, not -1"),
        ('speed = "2"', 1, "must be a number, not the text '2'"),
        ("speed = nan", 1, "must be a finite number"),
        ("duration = true", 1, "is not a duration"),
        ("duration = 0", 1, "must be more than 0"),
        ("faults.message_loss = 1", 1, "must be less than 1"),
        ("orders.backlog = 5001", 1, "must be at most 5,000"),
        ('orders.size = "big"', 1, "must be 'mixed', 'small', 'large', 'split' or"),
        ('bus.site = "a/b"', 1, "'a/b' cannot be part of a topic"),
        ('bus.robot_prefix = "a/#"', 1, "'#' cannot be part of a topic"),
        ("stock.bundle = [5, 4]", 1, "must be [least, most]"),
        ("[stations]\nhandle_s = 5", 2, "pick_s (8) must not exceed handle_s (5)"),
        ("[orders]\nstop_below = 0.7", 2, "must not exceed resume_above"),
        ("[replenishment]\npause_above = 0.5", 2, "must not exceed pause_above"),
        ("[pods]\ncapacity = 95", 2, "12 units (stock.bundle) of size 8"),
        ("[robots]\neach.r9.speed = 1", 2, "'r9', but the robots are r1 to r8"),
        ('[robots.each]\nr1.start = "a"\nr2.start = "a"', 3, "r1 and r2 both start on 'a'"),
        ("seed = 1\nduration = 2h", 2, "Put text and durations in quotes"),
        ("speed = 1,5", 1, "decimal point"),
        ("orders.split = True", 1, "in lower case"),
        ("bus.site = \u201cmain\u201d", 1, "straight quotes"),
        ("seed =\xa01", 1, "no-break space"),
        ('floor.layout = "C:\\maps"', 1, "with / between"),
    ],
)
def test_a_mistake_is_refused_with_its_line_and_cause(write, text, line, message):
    path = write(text + "\n")
    assert refusal(path).startswith((f"{path}, line {line}:", f"{path}, line {line},"))
    assert message in refusal(path)


def test_every_mistake_is_reported_at_once(write):
    assert len(refusal(write("seed = -1\nspeed = 0\npods.share = 2")).splitlines()) == 3


def test_a_newer_format_is_the_only_complaint(write):
    (message,) = refusal(write("version = 2\nchargers = 3")).splitlines()
    assert "format 2, and this podfleet reads up to format 1" in message


@pytest.mark.parametrize(
    "override", ["robots.count=many", "robots={count=-1}", "robots.count=1", "robots.count", "=1"]
)
def test_a_bad_override_is_blamed_and_not_the_file(write, override):
    path = write("[robots]\ncount = 2\neach.r2.speed = 1")
    assert refusal(path, ["robots.speed=1", override]).startswith(f"--set '{override}'")


def test_a_good_override_is_not_blamed_for_the_file(write):
    path = write("[robots]\ncount = -1")
    assert refusal(path, ["robots.speed=1"]).startswith(f"{path}, line 2")


@pytest.mark.parametrize("name", ["merschforman", "Merschformann", Path("merschformann.toml")])
def test_a_misspelt_built_in_name_gets_a_suggestion(name):
    assert "Did you mean merschformann?" in refusal(name)


def test_what_is_no_scenario_is_refused(write, tmp_path):
    assert "Built in: " in refusal("zzz")
    assert "cannot read the file" in refusal(tmp_path)
    assert "the file is empty" in refusal(write(""))
    assert "too deeply nested" in refusal(write("a = " + "[" * 5000))
    assert "limit of 5 MB" in refusal(write("#" * 5_000_001))


@given(
    key=st.sampled_from([".".join(key) for key in all_keys("r1")]),
    value=st.sampled_from(
        ["[]", "{}", "{a=1}", "[1, true]", "2024-01-01", "-inf", "9" * 400, "0x" + "f" * 5000, ""]
    )
    | st.text(),
)
def test_any_override_gives_a_scenario_or_a_printable_message(key, value):
    try:
        result = load_scenario("merschformann", [f"{key}={value}"])
    except InputError as error:
        result = str(error)
    assert isinstance(result, Scenario) or result.replace("\n", "").isprintable()
