from itertools import pairwise
from math import cos, dist, pi, sin, sqrt
from random import Random
from statistics import mean

import pytest

from agents.robot import Faults
from protocol.motion import STRAIGHT_RAD, Limits, wrap
from tests.agents.robot.track import action, east, pick, place, route, statuses


def test_it_drives_through_released_nodes_with_one_state_for_each(track):
    track.send(route(east(0, 6)))
    track.run(10)
    times, states = zip(*track.log[1:], strict=True)
    assert times == pytest.approx([0, sqrt(2), 2, 2.5, 3, 5 - sqrt(2), 5])
    assert [place(state) for state in states] == [(x, 0) for x in range(7)]
    assert [state.velocity.vx for state in states] == pytest.approx(
        [0, sqrt(2), 2, 2, 2, sqrt(2), 0]
    )
    assert [state.driving for state in states] == [True] * 6 + [False]
    assert [len(state.edge_states) for state in states] == [6, 5, 4, 3, 2, 1, 0]
    assert track.state.idle


def test_it_stops_at_the_end_of_its_base_and_does_not_turn_to_the_horizon(track):
    track.send(route("0,0 1,0 | 1,1"))
    state = track.run(60)
    assert (place(state), state.agv_position.theta, state.driving) == ((1, 0), 0, False)
    assert [(node.node_id, node.released) for node in state.node_states] == [("1,1", False)]


def test_it_stops_to_turn_on_the_spot_the_short_way(track):
    track.send(route("0,0 1,0 1,-1"))
    track.run(2.5)
    state = track.ask()
    assert (place(state), state.driving) == ((1, 0), True)
    assert (state.agv_position.theta, state.velocity.vx, state.velocity.omega) == (-0.5, 0, -1)
    track.run(10)
    assert track.arrivals()["1,-1"][0] == pytest.approx(2 + pi / 2 + 2)


@pytest.mark.parametrize(("bend", "speed"), [(STRAIGHT_RAD - 0.01, 2), (STRAIGHT_RAD + 0.01, 0)])
def test_only_a_slight_bend_is_driven_without_a_stop(track, bend, speed):
    track.send(route(f"0,0 4,0 {4 + 4 * cos(bend)},{4 * sin(bend)}"))
    track.run(20)
    assert track.arrivals()["4,0"][1].velocity.vx == pytest.approx(speed)


def test_a_base_extended_while_it_brakes_is_driven_from_its_present_speed(track):
    track.send(route("0,0 4,0"))
    track.run(3)
    track.send(route("4,0 10,0", update=1, start=2))
    state = track.ask()
    assert (state.agv_position.x, state.velocity.vx) == pytest.approx((3.5, 1))
    track.run(20)
    assert track.arrivals()["4,0"][1].velocity.vx == pytest.approx(sqrt(2))
    assert track.arrivals()["10,0"][0] == pytest.approx(3 + 1 + 1.5 + 2)


def test_it_slows_down_before_an_edge_with_a_speed_limit(track):
    order = route("0,0 5,0 7,0 12,0")
    order.edges[1].max_speed = 0.5
    track.send(order)
    track.run(30)
    (enter_s, enters), (leave_s, leaves) = (track.arrivals()[name] for name in ("5,0", "7,0"))
    assert (enters.velocity.vx, leaves.velocity.vx, leave_s - enter_s) == pytest.approx(
        (0.5, 0.5, 4)
    )


@pytest.mark.parametrize(("theta", "time_s", "speed"), [(0, 3, 2), (1, 5, 0)])
def test_a_node_with_a_theta_is_reported_once_it_faces_that_way(track, theta, time_s, speed):
    order = route("0,0 4,0 8,0")
    order.nodes[1].node_position.theta = theta
    track.send(order)
    track.run(20)
    arrived_s, state = track.arrivals()["4,0"]
    assert (arrived_s, state.agv_position.theta, state.velocity.vx) == pytest.approx(
        (time_s, theta, speed)
    )


def test_a_first_node_with_a_theta_is_a_turn(track):
    order = route("0,0")
    order.nodes[0].node_position.theta = 2
    assert not track.send(order).idle
    state = track.run(2)
    assert (state.idle, state.driving, state.agv_position.theta) == (True, False, 2)


def test_two_nodes_at_one_place_are_both_reported(track):
    track.send(route("0,0 0,1 0,1.0 0,2"))
    track.run(20)
    assert list(track.arrivals()) == ["0,0", "0,1", "0,1.0", "0,2"]
    assert track.arrivals()["0,2"][0] == pytest.approx(pi / 2 + 4)


@pytest.mark.parametrize("interrupted", [False, True])
def test_late_timers_skip_no_node_and_blur_no_position(track, interrupted):
    track.loop.lag_s = 20
    track.send(route("0,0 1,0 2,0 2,1 2,2", actions={"2,0": [pick()]}))
    track.loop.lag_s = 0
    if interrupted:
        track.run(15)
        track.ask()
    else:
        track.run(22)
    seen = [(name, place(state)) for name, (_, state) in track.arrivals().items()]
    assert seen[1:] == [("1,0", (1, 0)), ("2,0", (2, 0)), ("2,1", (2, 1)), ("2,2", (2, 2))]
    assert len({time_s for time_s, _ in track.log[2:]}) == 1
    assert track.state.idle


def test_hold_ups_come_as_often_and_last_as_long_as_asked(tracks):
    track = tracks(faults=Faults(delay=0.25, delay_s=1.5))
    track.send(route(east(0, 999)))
    track.run(3000)
    assert track.state.last_node_id == "999,0"
    waits = [
        (end_s - start_s, before)
        for (start_s, before), (end_s, after) in pairwise(track.log[1:])
        if not before.driving and after.driving
    ]
    assert len(waits) == pytest.approx(250, abs=40)
    assert mean(wait_s for wait_s, _ in waits) == pytest.approx(1.5, abs=0.3)
    assert all(state.velocity.vx == 0 and place(state)[0].is_integer() for _, state in waits)


def test_hold_ups_depend_on_the_seed_and_the_name_alone(tracks):
    def trip_s(**fields):
        track = tracks(faults=Faults(delay=0.5), **fields)
        track.send(route(east(0, 10)))
        track.run(200)
        return track.arrivals()["10,0"][0]

    assert trip_s(seed=1) == trip_s(seed=1)
    assert len({trip_s(seed=1), trip_s(seed=2), trip_s(seed=1, name="r2")}) == 3


class Controller:
    """Sends random routes, updates, pauses and cancels, and remembers what it released."""

    def __init__(self, track, random):
        self.track, self.random = track, random
        self.bases, self.caps = {}, {}
        self.heading, self.count = 0.0, 0

    def step(self):
        self.count += 1
        state, chance = self.track.ask(), self.random.random()
        if chance < 0.3:
            self.release(state)
        elif chance < 0.48:
            kind = self.random.choice(["cancelOrder", "startPause", *["stopPause"] * 4])
            self.track.instruct(action(kind, str(self.count)))
        self.track.run(self.random.choice([0, 0.05, 0.3, 1.5]))

    def release(self, state):
        random = self.random
        new = state.idle and (not state.order_id or random.random() < 0.7)
        route_id = f"R{self.count}" if new else state.order_id
        base = [place(state)] if new else self.bases[route_id]
        points = [base[-1]]
        for _ in range(random.randint(1, 5)):
            self.heading += random.choice([0] * 6 + [0.05, -0.09, pi / 2, -2, pi])
            (x, y), length = points[-1], random.choice([0, 0.1, 1, 1, 1, 3])
            points.append((x + length * cos(self.heading), y + length * sin(self.heading)))
        names, released = [f"{x},{y}" for x, y in points], random.randint(1, len(points))
        path = " ".join([*names[:released], "|", *names[released:]])
        order = route(path, id=route_id, update=self.count, start=2 * len(base) - 2)
        for node, edge in zip(order.nodes[1:], order.edges, strict=True):
            edge.max_speed = random.choice([None] * 5 + [0.4, 1])
            node.node_position.theta = random.choice([None] * 12 + [1])
            handle = [pick(), action("drop")]
            node.actions = [random.choice(handle)] if random.random() < 0.05 else []
        self.track.send(order)
        if self.track.ask().order_update_id == self.count:
            self.bases[route_id] = base + points[1:released]
            for edge in order.edges[: released - 1]:
                self.caps[route_id, edge.sequence_id] = edge.max_speed


@pytest.mark.parametrize("seed", range(25))
def test_whatever_it_is_told_it_keeps_to_its_limits_and_its_base(tracks, seed):
    random = Random(seed)
    up, down, top = random.uniform(0.3, 2), random.uniform(0.3, 2), random.uniform(0.8, 2.5)
    limits = Limits(speed=top, acceleration=up, deceleration=down, turn_rate=2, lift_s=0.5)
    track = tracks(limits=limits, faults=Faults(delay=0.15, delay_s=0.5), seed=seed)
    controller, slack = Controller(track, random), 1e-5
    for _ in range(400):
        controller.step()

    log = [(time_s, state) for time_s, state in track.log if state.order_id]
    passed = 0
    for (start_s, before), (end_s, after) in pairwise(log):
        spent_s, moved_m = end_s - start_s, dist(place(before), place(after))
        old, new = before.velocity.vx, after.velocity.vx
        assert 0 <= new <= top + slack
        assert -down * spent_s - slack <= new - old <= up * spent_s + slack
        assert moved_m <= min(top, old + up * spent_s / 2) * spent_s + slack
        assert -2 * down * moved_m - slack <= new**2 - old**2 <= 2 * up * moved_m + slack
        turned = abs(wrap(after.agv_position.theta - before.agv_position.theta))
        assert turned <= 2 * spent_s + STRAIGHT_RAD + slack
        assert before.driving or moved_m == 0
        assert after.driving or new == after.velocity.omega == 0

        base, index = controller.bases[after.order_id], after.last_node_sequence_id // 2
        here, last = place(after), base[index]
        ahead = base[min(index + 1, len(base) - 1)]
        assert dist(last, here) + dist(here, ahead) == pytest.approx(dist(last, ahead), abs=1e-9)
        released = sum(node.released for node in after.node_states)
        room_m = sum(map(dist, [here, *base[index + 1 :]], base[index + 1 : index + 1 + released]))
        assert new**2 / (2 * down) <= room_m + slack
        assert new <= (controller.caps.get((after.order_id, 2 * index + 1)) or top) + slack
        if before.order_id == after.order_id and before.last_node_sequence_id != 2 * index:
            assert (before.last_node_sequence_id, here) == (2 * index - 2, last)
            passed += 1
    assert passed > 10

    track.instruct("stopPause")
    state = track.run(3000)
    assert not state.driving
    assert not any(node.released for node in state.node_states)
    assert "RUNNING" not in statuses(state).values()
