"""A warehouse that stands still, so that a test can set a case up and put it to each rule."""

from controller.core import Controller
from controller.policies.registry import SETS
from controller.snapshot import Snapshot, first_snapshot
from controller.work import Bundle, Phase, Slot, Task
from protocol.warehouse import Line, Order
from tests.sites import setup_of

# Storage place n is in column n + 2. Picking is at the low end, and replenishment at the high end.
MAP = """
P.............R
P.............R
##SSSSSSSSSS###
"""
REPEATS = 40


class Desk:
    def __init__(self, pods, *overrides, robots=(5,)):
        """`pods` gives each pod's place and units, and `robots` the place of each robot."""
        fleet = [f"robots.count={len(robots)}", "pods.count=1", "pods.capacity=100"]
        setup = setup_of("lab", f"floor.map='''{MAP}'''", *fleet, *overrides)
        self.floor = setup.site.floor
        skus = {sku: 1 for _, units in pods.values() for sku in units}
        stored = [(name, self.place(place), units) for name, (place, units) in pods.items()]
        saved = first_snapshot(setup.site, skus, stored, SETS["paper-best"]).to_bytes()
        controller: Controller = setup.resumed(saved).controller("test")
        self.warehouse, self.lineup = controller._warehouse, controller._lineup
        self.policy, self.picking = controller._tasks._policy, controller._tasks.picking
        self.stations, self.pods = self.warehouse.stations, self.warehouse.inventory.pods
        for number, place in enumerate(robots, start=1):
            self.put_robot(f"r{number}", self.place(place))
        assert Snapshot.from_bytes(controller.save())

    def place(self, number):
        return self.floor.index[f"r3c{number + 2}"]

    def put_robot(self, robot, node):
        self.warehouse.traffic.remove(robot, 0)
        self.warehouse.traffic.place(robot, [node], 0.0, False, 0)
        self.warehouse.traffic.plans[robot].halted = False

    def at(self, now):
        self.warehouse.out.now = now

    def order(self, name, lines, due_in_s=1000, *, slot_at=None):
        book = self.warehouse.orders
        book.submit(Order(name, tuple(map(Line, lines, lines.values())), due_in_s))
        assert name in book.backlog
        if slot_at:
            book.leave_backlog(book.open[name])
            slot = Slot(name, dict(lines), sum(lines.values()), self.warehouse.out.now)
            self.stations[slot_at].slots[name] = slot

    def task(self, robot, pod, station, phase=Phase.FETCHING):
        task = self.warehouse.tasks[robot] = Task(robot, pod, station, phase)
        self.pods[pod].robot = robot
        self.stations[station].robots.append(robot)
        if phase is Phase.AT_STATION:
            self.warehouse.inventory.vacant[self.pods[pod].node] = True
            self.warehouse.inventory.move(self.pods[pod], None)
            self.put_robot(robot, self.stations[station].node)
        return task

    def bundle(self, sku, units, *, pod=None, station=None):
        name = f"b{len(self.warehouse.bundles)}"
        bundle = self.warehouse.bundles[name] = Bundle(name, 0, sku, units, units, pod, 0, station)
        if pod:
            self.warehouse.inventory.keep_space(self.pods[pod], units)
        if station:
            self.stations[station].bundles.append(name)
        return bundle

    def use(self, *wanted):
        self.lineup.swap(wanted)

    def answers(self, decision, ask, rules=None):
        """Each rule's answers when asked many times, each time with a blank memory."""
        found = {}
        for name in rules or self.lineup.registry.rules[decision]:
            self.use("replenish-order=random", f"{decision}={name}")
            found[name] = set()
            for _ in range(REPEATS):
                self.lineup._state.memory.clear()
                found[name].add(ask())
            assert not self.lineup.alerts
        return found
