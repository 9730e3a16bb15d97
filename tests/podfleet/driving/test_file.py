import sys
from pathlib import Path

import pytest

from podfleet.driver_file import DriverFile
from podfleet.errors import InputError

GOOD = Path(__file__).with_name("toy.py").read_text()


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def load(text, *options, lifts=True, encoding="utf-8"):
        (tmp_path / "mine.py").write_bytes(text.encode(encoding))
        return DriverFile(tmp_path / "mine.py", options, lifts=lifts)

    return load


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "mine.py: the file is empty"),
        ("\nclass Driver\n", "mine.py, line 2: SyntaxError"),
        ("\n\nimport no_such_thing", "mine.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit(3)", "mine.py, line 1: SystemExit"),
        ("class Robot: pass", "no class named Driver"),
        (GOOD.replace("def stop", "def halt"), r"lacks `async def stop\(self\)`"),
        (GOOD.replace("def lift", "def up"), "lacks `async def lift.*pretend_lift"),
        (GOOD.replace("async def stop", "def stop"), r"line \d+: stop must be `async def"),
        (GOOD.replace("y, theta, speed):", "y):"), r"drive_to\(self, x, y, theta, speed\)"),
        (GOOD.replace('x="0"', "x"), "missing a required argument: 'x'"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_file_that_is_no_driver_is_refused_with_the_cause(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("x", "KEY=VALUE"),
        ("z=1", "unexpected keyword argument 'z'. Its options are: x, y"),
        ("x=far", r"mine.py, line \d+: ValueError"),
    ],
)
def test_a_bad_option_is_refused(load, option, cause):
    with pytest.raises(InputError, match=cause):
        load(GOOD, option)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
async def test_a_file_saved_on_windows_loads_and_gets_its_options(load, encoding):
    text = f"# coding: {encoding.replace('-sig', '')}\n# Größe\n{GOOD}".replace("\n", "\r\n")
    assert await load(text, "x=2", "y = 3", encoding=encoding).pose() == (2, 3, 0)


def test_it_may_import_its_neighbours_and_needs_no_lift_that_is_pretended(load, tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text(GOOD.replace("def lift", "def up"))
    assert not load("from neighbour_of_mine import Driver", lifts=False).has("lift")
