import pytest

from controller.waves.check import faults
from controller.waves.problem import WavePlan
from tests.controller.waves.mixed_waves import visit, wave_of

WAVE = wave_of({"o": {"x": 3}}, {"p": {"x": 2}, "q": {"x": 2, "y": 1}}, stations="ab")
ONE, TWO = visit("p", ("o", "x", 1)), visit("q", ("o", "x", 2))


def test_a_line_may_come_from_two_pods_at_two_stations():
    assert faults(WAVE, WavePlan({"a": [ONE], "b": [TWO]}, turns=("b", "a"))) == []


@pytest.mark.parametrize(
    ("visits", "fault"),
    [
        ({"a": [ONE, TWO]}, "station 'b' is missing"),
        ({"a": [ONE], "b": [], "c": [TWO]}, "station 'c' is unknown"),
        ({"a": [ONE], "b": []}, "order 'o' asks for 3 of SKU 'x' and gets 1"),
        ({"a": [ONE, ONE], "b": [TWO]}, "order 'o' asks for 3 of SKU 'x' and gets 4"),
        ({"a": [ONE, ONE], "b": [ONE]}, "pod 'p' holds 2 of SKU 'x' and gives 3"),
        ({"a": [ONE, TWO], "b": [visit("p")]}, "visit 1 to station 'b' picks nothing"),
        (
            {"a": [ONE, TWO, visit("p", ("o", "x", 0))], "b": []},
            "visit 3 to station 'a' picks 0 of SKU 'x'",
        ),
        (
            {"a": [ONE, TWO], "b": [visit("q", ("other", "y", 1))]},
            "order 'other' asks for 0 of SKU 'y' and gets 1",
        ),
        (
            {"a": [TWO], "b": [visit("r", ("o", "x", 1))]},
            "pod 'r' holds 0 of SKU 'x' and gives 1",
        ),
    ],
)
def test_each_kind_of_fault_is_named(visits, fault):
    assert faults(WAVE, WavePlan(visits)) == [fault]


def test_turns_must_match_the_visits():
    plan = WavePlan({"a": [ONE], "b": [TWO]}, turns=("a", "a"))
    assert faults(WAVE, plan) == ["the stations' turns do not match their visits"]
