"""Scenarios: everything that describes a warehouse and its demand, in one TOML file."""

from podfleet.scenario.duration import parse_duration
from podfleet.scenario.fleet import admit, outside_spec, robot_specs
from podfleet.scenario.floor import build_floor, floor_source
from podfleet.scenario.load import builtin_names, load_scenario
from podfleet.scenario.model import Scenario
from podfleet.scenario.starter import starter_text

__all__ = [
    "Scenario",
    "admit",
    "build_floor",
    "builtin_names",
    "floor_source",
    "load_scenario",
    "outside_spec",
    "parse_duration",
    "robot_specs",
    "starter_text",
]
