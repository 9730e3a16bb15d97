"""Traffic control with robots that hop from node to node, and a check of its invariants."""

from itertools import combinations, pairwise
from math import dist
from random import Random

from controller.traffic.control import Traffic, TrafficState
from controller.traffic.layout import Layout
from controller.traffic.plan import FOREVER, Purpose
from controller.traffic.planner import TrafficSettings
from podfleet.floors import parse_map
from protocol.motion import Limits

POD_RADIUS_M = 0.45


class Yard:
    def __init__(self, floor, robots, *, pods=(), loaded=(), radii=None, limits=None, seed=0):
        self.floor = parse_map(floor, source="the test") if isinstance(floor, str) else floor
        self.radii = dict.fromkeys(robots, POD_RADIUS_M) | (radii or {})
        self.layout = Layout(self.floor, max(self.radii.values()), POD_RADIUS_M)
        self.pods = {self.node(pod) for pod in pods}
        bodies = {r: ((limits or {}).get(r, Limits()), self.radii[r]) for r in robots}
        state = TrafficState([], sorted(self.pods))
        self.traffic = Traffic(self.layout, bodies, state, TrafficSettings())
        self.now, self.random, self.silent = 0.0, Random(seed), set()
        self.trails = {robot: [node] for robot, node in robots.items()}
        self.arrivals = []
        for robot, node in robots.items():
            self.traffic.place(robot, [self.node(node)], 0.0, robot in loaded, 0.0)
        for robot in robots:
            self.traffic.resume(robot, 0.0)

    def node(self, name):
        return self.floor.index[name]

    def send(self, robot, to, purpose=Purpose.VISIT):
        self.traffic.send(robot, self.node(to), purpose, self.now)

    def at(self, robot):
        return self.floor.nodes[self.traffic.plans[robot].visits[0].node].id

    def released(self, robot):
        plan = self.traffic.plans[robot]
        return {self.floor.nodes[visit.node].id for visit in plan.visits[: plan.released]}

    def run(self, seconds, *, delay=0.0, on_arrival=None, each_second=lambda: None):
        for _ in range(seconds):
            self.traffic.tick(self.now)
            if self.traffic.is_busy:
                self.check()
                self.traffic.go_on(self.now)
            self.traffic.release(self.now)
            self.check()
            each_second()
            self.now += 1
            for robot, plan in list(self.traffic.plans.items()):
                if plan.released > 1 and robot not in self.silent and self.random.random() >= delay:
                    self.traffic.advance(robot, 1, self.now)
                    self.trails[robot].append(self.at(robot))
                news = plan.purpose is not Purpose.PARK and self.traffic.arrived(robot)
                if news and (robot, self.at(robot)) not in self.arrivals[-1:]:
                    self.arrivals.append((robot, self.at(robot)))
                if news and on_arrival:
                    on_arrival(robot)

    def check(self):
        plans, edges = self.traffic.plans.values(), set(self.floor.edges)
        for plan in plans:
            assert plan.hold.end_s == FOREVER
            assert all((a.node, b.node) in edges for a, b in pairwise(plan.visits))
            assert [v.released_s is not None for v in plan.visits] == [
                index < plan.released for index in range(len(plan.visits))
            ]
            if plan.loaded:
                assert self.pods.isdisjoint(visit.node for visit in plan.visits[: plan.released])
        for one, other in combinations(plans, 2):
            reach_m = self.radii[one.robot] + self.radii[other.robot]
            gaps = (dist(a, b) for a in self._swept(one) for b in self._swept(other))
            assert min(gaps) >= reach_m - 1e-9, f"{one.robot} and {other.robot} could touch"
            for a in one.visits:
                for b in other.visits:
                    if a.node == b.node:
                        first, second = sorted((a, b), key=_rank)
                        assert first.end_s <= second.start_s + 1e-5

    def _swept(self, plan):
        """Points along all that is released, worked out without the product's geometry."""
        nodes = [self.floor.nodes[visit.node] for visit in plan.visits[: plan.released]]
        points = [(node.x, node.y) for node in nodes]
        if self.layout.near:
            points += [
                (a.x + (b.x - a.x) * k / 4, a.y + (b.y - a.y) * k / 4)
                for a, b in pairwise(nodes)
                for k in (1, 2, 3)
            ]
        return points


def _rank(visit):
    return (visit.released_s is None, visit.start_s)
