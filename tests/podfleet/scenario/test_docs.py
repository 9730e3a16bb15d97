import re
from functools import reduce
from pathlib import Path

from podfleet.floors import generate, parse_map
from podfleet.scenario import Scenario, load_scenario, robot_specs
from podfleet.scenario.fleet_settings import RobotOverrides
from podfleet.scenario.problems import all_keys

DOCS = Path(__file__).parents[3] / "docs"
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("scenarios.md", "floors.md"))


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_every_key_is_documented():
    keys = [".".join(key) for key in all_keys()]
    assert [key for key in keys if f"| `{key}` |" not in PAGE and f"`[{key}]`" not in PAGE] == []
    assert [key for key in RobotOverrides.model_fields if f"{key}`" not in PAGE] == []


def test_the_documented_defaults_are_the_real_ones(write):
    rows = re.findall(r"^\| `([\w.]+)` \| `(.+?)` \|.*\|.*\|$", PAGE, re.MULTILINE)
    documented = load_scenario(write("\n".join(f"{key} = {value}" for key, value in rows)))
    assert len(rows) > 40
    assert documented.model_dump() == Scenario().model_dump()
    for key in re.findall(r"^\| `([\w.]+)` \| unset \|", PAGE, re.MULTILINE):
        assert not reduce(getattr, key.split("."), documented)


def test_the_examples_are_what_the_page_says(write):
    assert robot_specs(load_scenario(write(blocks("toml")[0])))[0].limits.speed == 0.5
    queue, generated = (parse_map(text, source="the page") for text in blocks("text"))
    assert queue.nodes[queue.stations[0].node].id == "r1c9"
    assert generated == generate(block_rows=3, block_columns=1, hall_width=3, pick=1, replenish=1)
