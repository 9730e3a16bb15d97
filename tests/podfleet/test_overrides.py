"""Python's values as overrides of a scenario."""

import tomllib
from math import inf

import numpy as np
import pytest

import podfleet as api
from podfleet.scenario.spelling import as_toml


def test_overrides_may_hold_a_list_of_tables():
    steps = [{"at": 60, "kind": "pause"}, {"at": "2m", "kind": "close", "target": 'r"2*'}]
    script = api.load_scenario("lab", {"faults.script": steps}).faults.script
    assert [(step.at, step.kind, step.target) for step in script] == [
        (60, "pause", None),
        (120, "close", 'r"2*'),
    ]


@pytest.mark.parametrize(
    ("value", "read"),
    [
        ('a\x7f\x01"\\\n😀', 'a\x7f\x01"\\\n😀'),
        ([inf, 1e-7, 1e16, True], [inf, 1e-7, 1e16, True]),
        (np.array([1, 3]), [1, 3]),
        ((np.int64(2), np.longdouble(0.5), np.True_), [2, 0.5, True]),
        (np.timedelta64(2, "ns"), "2 nanoseconds"),
        ({"b", "a"}, ["a", "b"]),
        ({"a.b": 1, "unset": None}, {"a.b": 1}),
    ],
)
def test_a_value_is_read_back_as_it_was_meant(value, read):
    assert repr(tomllib.loads(f"value = {as_toml(value)}")["value"]) == repr(read)


def test_an_inner_key_may_hold_a_dot():
    assert api.load_scenario("lab", {"swaps": {"1.5h": "greedy"}}).swaps == {"1.5h": ("greedy",)}


def test_none_is_refused_and_not_taken_for_text():
    with pytest.raises(api.InputError, match=r"bus\.site is None"):
        api.load_scenario("lab", {"bus": {"site": None}})
