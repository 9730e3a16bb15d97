import pickle

import pytest

from controller.traffic.layout import Layout
from controller.traffic.roadmap import Roadmap
from controller.waves.check import faults
from controller.waves.methods import METHODS
from controller.waves.on_floor import NO_WAY_S, wave_on_floor
from controller.waves.problem import Effort
from podfleet.floors import parse_map
from protocol.motion import Limits

# Everything happens at once but driving, at 1 m/s, and the lift of 2 s.
LIMITS = Limits(0.3, 1.0, 1e9, 1e9, 1e9, 2.0)
RING = """
P>>>v
^SS#v
^###v
^<<<<
"""


@pytest.fixture
def wave():
    return on_the_ring()


def on_the_ring(*, cut_off=False):
    floor = parse_map(RING, source="the test")
    near, far, station = (floor.index[name] for name in ("r2c2", "r2c3", "r1c1"))
    pods = {
        "near": (near, {"nut": 2, "pin": 9}),
        "other": (station, {"pin": 1, "nut": 0}),
        "far": (far, {"bolt": 1}),
    }
    layout = Layout(floor, 0.3, 0.3)
    if cut_off:
        ways_in = frozenset((node, far) for node in range(len(floor.nodes)))
        layout.shut = {False: ways_in, True: ways_in}
    roadmap = Roadmap(layout, LIMITS)
    orders = {"A": {"nut": 1, "bolt": 1}}
    return wave_on_floor(roadmap, orders, pods, {"P": station}, robots=1, setup_s=3, unit_s=4)


def test_only_the_pods_and_skus_that_can_help_are_kept(wave):
    assert wave.pods == {"near": {"nut": 2}, "far": {"bolt": 1}}


def test_travel_is_the_mean_of_both_ways_round_other_pods_with_the_lift(wave):
    # The far pod is 3 m from the station, and 13 m on round the one-way ring back to it.
    assert wave.travel_s[:, 0] == pytest.approx([2 + 2, (3 + 13) / 2 + 2], abs=1e-3)


def test_an_empty_robot_drives_under_pods_and_the_times_are_found_once_in_any_process(wave):
    sent = pickle.loads(pickle.dumps(wave))
    assert sent.between_s().ravel() == pytest.approx([0, 1, 1, 0], abs=1e-3)
    assert sent.between_s() is sent.between_s()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_a_pod_that_is_cut_off_counts_as_far_and_is_still_planned(method):
    wave = on_the_ring(cut_off=True)
    assert wave.travel_s[1, 0] == wave.between_s()[0, 1] == NO_WAY_S
    assert faults(wave, METHODS[method](wave, Effort(limit_s=0.5))) == []
