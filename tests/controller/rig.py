"""The controller alone, against states written by hand."""

from dataclasses import replace

from msgspec.structs import replace as changed

from controller.events import FromRobot, Tick, ToRobot
from controller.snapshot import Snapshot
from protocol import vda5050
from protocol.warehouse import Line, Order, RobotAnswer, RobotRequest
from tests.sites import stocked

MAP = "P.........\n#WWW####SS"
LOADED = [vda5050.Load()]
AS_OUTSIDE = {"outside": True, "approach_m": 0.25}


class Rig:
    """Robot r1 starts on r2c2, and has an order to fetch a pod from the far end."""

    def __init__(self, folder, first=(), *, ordered=True, **second):
        overrides = [f"floor.map='''{MAP}'''", "robots.count=2", "pods.count=1"]
        starts = ["robots.each.r1.start=r2c2", "robots.each.r2.start=r2c4"]
        setup = stocked(folder, {"p1": {"nut": 1}}, *overrides, *starts)
        one, other = setup.site.robots
        site = changed(setup.site, robots=(changed(one, **dict(first)), changed(other, **second)))
        saved = Snapshot.from_bytes(setup.saved)
        saved.robots["r2"].absent = site.robots[1].absent
        setup = replace(setup, siting=replace(setup.siting, site=site), saved=saved.to_bytes())
        self.floor, self.controller = site.floor, setup.controller("test")
        self.now, self.routed_s, self.commands = 0.0, {}, []
        self.report("r1", "r2c2")
        if ordered:
            self.order()

    def order(self):
        self.handle(Order("A", (Line("nut", 1),)))

    def handle(self, event):
        self.now += 0.5
        for command in self.controller.handle(event, self.now):
            self.commands.append(command)
            if isinstance(command, ToRobot) and isinstance(command.message, vda5050.Order):
                self.routed_s[command.robot] = self.now

    def wait(self, seconds):
        for _ in range(round(2 * seconds)):
            self.handle(Tick())

    def operate(self, action, *robots, pod_at=None):
        self.handle(RobotRequest("op", action, robots, pod_at))
        return [c for c in self.commands if isinstance(c, RobotAnswer)][-1]

    def report(self, robot, node, *, short_m=0.0, **fields):
        at = self.floor.nodes[self.floor.index[node]]
        position = vda5050.Position(at.x - short_m, at.y, 0.0, "floor", True)
        state = vda5050.State("", 0, node, 0, [], [], [], False, "AUTOMATIC", position, loads=[])
        self.handle(FromRobot(robot, changed(state, **fields)))

    def report_progress(self, steps, **fields):
        """Say that r1 has come this far along the first route."""
        route = self.routes[0]
        ahead = [vda5050.NodeState(n.node_id, n.sequence_id, n.released) for n in route.nodes]
        told = {"order_id": route.order_id, "last_node_sequence_id": 2 * steps, "driving": True}
        node = route.nodes[steps].node_id
        self.report("r1", node, **told | {"node_states": ahead[steps + 1 :]} | fields)

    def follow(self, **fields):
        """Say that r1 stands at the end of its latest route's base, and return that node."""
        route = self.routes[-1]
        end = [node for node in route.nodes if node.released][-1]
        ahead = [vda5050.NodeState(n.node_id, n.sequence_id, False) for n in route.nodes]
        told = {
            "order_id": route.order_id,
            "order_update_id": route.order_update_id,
            "last_node_sequence_id": end.sequence_id,
            "node_states": ahead[route.nodes.index(end) + 1 :],
            "action_states": [vda5050.ActionState(a.action_id, "RUNNING") for a in end.actions],
        }
        self.report("r1", end.node_id, **told | fields)
        return end

    def drive_to_action(self, **fields):
        while not (end := self.follow(**fields)).actions:
            assert self.now < 100
        return end

    def lift(self, loads=LOADED):
        (action,) = self.drive_to_action().actions
        done = vda5050.ActionState(action.action_id, "FINISHED")
        self.follow(action_states=[done], loads=loads)

    def answer(self, node, *more_actions, robot="r1", **fields):
        """Echo the latest state request, once no route can be on its way any more."""
        self.wait(self.routed_s.get(robot, -10) + 5.5 - self.now)
        done = vda5050.ActionState(self.instant("stateRequest", robot)[-1].action_id, "FINISHED")
        self.report(robot, node, action_states=[done, *more_actions], **fields)

    def instant(self, action_type, robot="r1"):
        sent = [c.message for c in self.sent if c.robot == robot]
        actions = [a for m in sent if isinstance(m, vda5050.InstantActions) for a in m.actions]
        return [action for action in actions if action.action_type == action_type]

    @property
    def sent(self):
        return [command for command in self.commands if isinstance(command, ToRobot)]

    @property
    def routes(self):
        return [c.message for c in self.sent if isinstance(c.message, vda5050.Order)]

    @property
    def route_ids(self):
        return list(dict.fromkeys(route.order_id for route in self.routes))

    def held_by(self, robot):
        plans = Snapshot.from_bytes(self.controller.save()).traffic.plans
        visits = [v for plan in plans if plan.robot == robot for v in plan.visits[: plan.released]]
        return [self.floor.nodes[visit.node].id for visit in visits]

    @property
    def held(self):
        return self.held_by("r1")

    @property
    def alerts(self):
        return self.controller.status("test", self.now).alerts

    def trouble(self, robot="r1"):
        return next((alert for alert in self.alerts if alert.startswith(f"{robot} ")), "")
