import pytest

from controller.traffic.plan import Purpose
from protocol.floor import Floor, Node
from protocol.motion import Limits
from tests.controller.traffic.yard import Yard

CORRIDOR = "." * 16
TWO_AISLES = """
............
.##########.
............
"""


def test_a_silent_robot_keeps_its_released_nodes():
    yard = Yard(CORRIDOR, {"a": "r1c3", "b": "r1c1"})
    yard.send("a", "r1c16")
    yard.send("b", "r1c15")
    yard.run(2)
    yard.silent.add("a")
    held = yard.released("a")
    yard.run(60)
    assert held <= yard.released("a")
    assert yard.released("a").isdisjoint(yard.released("b"))
    assert yard.traffic.waiting_for("b") == "a"


def test_the_braking_distance_is_released_beyond_the_next_report():
    yard = Yard(CORRIDOR, {"a": "r1c1"})
    yard.send("a", "r1c16")
    ahead = []
    yard.run(9, each_second=lambda: ahead.append(len(yard.released("a")) - 2))
    assert min(ahead) >= Limits().braking_m
    assert max(ahead) <= Limits().braking_m + 4


def test_a_slower_robot_is_released_less():
    limits = {"slow": Limits(speed=0.5)}
    yard = Yard(f"{CORRIDOR}\n#\n{CORRIDOR}", {"fast": "r1c1", "slow": "r3c1"}, limits=limits)
    yard.send("fast", "r1c16")
    yard.send("slow", "r3c16")
    yard.traffic.release(0)
    assert (len(yard.released("fast")), len(yard.released("slow"))) == (8, 6)


def test_a_node_is_released_in_order_of_passage_however_late_the_first_robot_is():
    cross = "\n".join(["#" * 9 + "."] * 3 + ["." * 14] + ["#" * 9 + "."] * 3)
    yard = Yard(cross, {"first": "r2c10", "second": "r4c1"})
    yard.send("first", "r7c10")
    yard.send("second", "r4c14")
    yard.silent.add("first")
    yard.run(30)
    assert "r4c10" not in yard.released("second")
    yard.silent.clear()
    yard.run(30)
    assert (yard.at("first"), yard.at("second")) == ("r7c10", "r4c14")


def test_turns_cost_time_so_a_robot_takes_one_corner_and_not_a_staircase():
    yard = Yard("\n".join(["." * 6] * 6), {"a": "r1c1"})
    yard.send("a", "r6c6")
    yard.run(15)
    assert yard.at("a") == "r6c6"
    assert {"r1c6", "r6c1"} & set(yard.trails["a"])


def test_traffic_goes_round_a_halted_robot_which_frees_nothing():
    yard = Yard(TWO_AISLES, {"dead": "r1c4", "b": "r1c2"})
    yard.send("dead", "r1c11")
    yard.send("b", "r1c12")
    yard.traffic.release(0)
    yard.silent.add("dead")
    held = yard.released("dead")
    yard.traffic.halt("dead", yard.now)
    yard.run(90)
    assert yard.released("dead") == held
    assert yard.at("b") == "r1c12"
    assert "r3c6" in yard.trails["b"]


def test_only_removal_frees_a_halted_robots_nodes():
    yard = Yard(CORRIDOR, {"dead": "r1c8", "b": "r1c1"})
    yard.traffic.halt("dead", yard.now)
    yard.send("b", "r1c16")
    yard.run(60)
    assert yard.at("b") == "r1c7"
    yard.traffic.remove("dead", yard.now)
    yard.run(15)
    assert yard.at("b") == "r1c16"


def test_robots_that_meet_head_on_use_the_one_place_to_pass():
    yard = Yard("..........\n#.########", {"a": "r1c5", "b": "r1c6"})
    yard.send("a", "r1c10")
    yard.send("b", "r1c1")
    yard.run(120)
    assert (yard.at("a"), yard.at("b")) == ("r1c10", "r1c1")


def test_a_row_of_idle_robots_makes_way():
    floor = "........\n#####...\n#####..."
    yard = Yard(floor, {"a": "r1c1", "x": "r1c2", "y": "r1c3", "z": "r1c4"})
    yard.send("a", "r1c8")
    yard.run(120)
    assert yard.at("a") == "r1c8"


def test_an_idle_robot_leaves_the_aisle_and_later_the_place_that_another_needs():
    yard = Yard(".......\n#S#S#S#", {"idle": "r1c2", "a": "r1c7"}, pods=["r2c2"])
    yard.run(10)
    assert yard.at("idle") == "r2c2"
    yard.send("a", "r2c2", Purpose.LIFT)
    yard.run(60)
    assert (yard.at("a"), yard.at("idle")) == ("r2c2", "r2c4")


def test_a_dead_end_takes_one_robot_at_a_time():
    floor = "...#####\n........\n...#####"
    spur = {f"r2c{column}" for column in range(4, 9)}
    yard = Yard(floor, {"a": "r1c3", "b": "r3c1"})
    yard.send("a", "r2c8")
    yard.send("b", "r2c6")

    def one_inside():
        assert not (spur & yard.released("a") and spur & yard.released("b"))

    yard.run(40, each_second=one_inside)
    yard.send("a", "r1c1")
    yard.run(60, each_second=one_inside)
    assert (yard.at("a"), yard.at("b")) == ("r1c1", "r2c6")


@pytest.mark.parametrize(("loaded", "goes_under"), [((), True), (["a"], False)])
def test_pods_are_in_the_way_of_loaded_robots_only(loaded, goes_under):
    yard = Yard(".SS.\n.##.\n....", {"a": "r1c1"}, pods=["r1c2", "r1c3"], loaded=loaded)
    yard.send("a", "r1c4")
    yard.run(20)
    assert yard.at("a") == "r1c4"
    assert ("r1c2" in yard.trails["a"]) == goes_under


def test_a_drop_planned_later_is_kept_clear_by_a_loaded_robot_that_meant_to_cross():
    floor = "..........S..\n#########...#"
    yard = Yard(floor, {"a": "r1c1", "b": "r2c12"}, loaded=["a", "b"])
    yard.send("a", "r1c13")
    assert yard.node("r1c11") in [visit.node for visit in yard.traffic.plans["a"].visits]
    yard.send("b", "r1c11", Purpose.DROP)
    yard.run(60)
    assert (yard.at("a"), yard.at("b")) == ("r1c13", "r1c11")
    assert "r1c11" not in yard.trails["a"]


def lines(*ways):
    """A floor of separate two-way lines, each a list of points."""
    nodes, edges = [], []
    for name, points in zip("ab", ways, strict=True):
        for index, (x, y) in enumerate(points):
            if index:
                edges += [(len(nodes) - 1, len(nodes)), (len(nodes), len(nodes) - 1)]
            nodes.append(Node(f"{name}{index}", x, y))
    return Floor(tuple(nodes), tuple(edges))


def test_edges_that_cross_with_no_node_in_common_exclude_each_other():
    yard = Yard(lines([(0, 0), (4, 4)], [(0, 4), (4, 0)]), {"a": "a0", "b": "b0"})
    yard.send("a", "a1")
    yard.send("b", "b1")
    yard.traffic.release(0)
    assert (yard.released("a"), yard.released("b")) == ({"a0", "a1"}, {"b0"})
    yard.run(10)
    assert (yard.at("a"), yard.at("b")) == ("a1", "b1")


@pytest.mark.parametrize(("radius_m", "passes"), [(0.45, True), (0.7, False)])
def test_whether_robots_can_pass_depends_on_their_own_sizes(radius_m, passes):
    floor = lines([(x, 0) for x in range(9)], [(4, 1.1), (20, 20)])
    robots = {"a": "a0", "parked": "b0", "widest": "b1"}
    yard = Yard(floor, robots, radii={"a": radius_m, "widest": 0.9})
    yard.traffic.halt("parked", 0)
    yard.send("a", "a8")
    yard.run(30)
    assert (yard.at("a") == "a8") == passes


def test_a_queue_fills_its_direct_lane_first_and_then_winds():
    floor = """
    ....+<<<P
    ....+>>>^
    ....+^<<<
    ....+>>>^
    """
    starts = [f"r{row}c{column}" for column in (3, 1) for row in (1, 2, 3, 4)]
    yard = Yard(floor, {f"r{n}": start for n, start in enumerate(starts)})
    for robot in yard.trails:
        yard.send(robot, "r1c9")
        yard.run(25)
    assert [yard.at(robot) for robot in yard.trails] == [
        *("r1c9", "r2c9", "r2c8", "r2c7", "r2c6"),
        *("r3c6", "r3c7", "r3c8"),
    ]
