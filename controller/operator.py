"""What an operator can ask of robots: to pause, to resume, and to be taken off the floor."""

from difflib import get_close_matches

import numpy as np

from controller.fleet.fleet import Fleet
from controller.fleet.robot import Robot
from controller.fleet.strangers import Strangers
from controller.leftovers import GRACE_S
from controller.recovery import Recovery
from controller.warehouse import Warehouse
from controller.work import Phase
from protocol.warehouse import PodMove, Removal, RobotAnswer, RobotRequest


class _Refusal(Exception):
    """Raised before anything is changed."""


class Operator:
    def __init__(
        self, warehouse: Warehouse, fleet: Fleet, strangers: Strangers, recovery: Recovery
    ) -> None:
        self._warehouse, self._traffic, self._out = warehouse, warehouse.traffic, warehouse.out
        self._floor, self._pods = warehouse.floor, warehouse.inventory.pods
        self._fleet, self._strangers, self._recovery = fleet, strangers, recovery

    def obey(self, request: RobotRequest) -> RobotAnswer:
        try:
            names = self._named(request)
            if request.action == "remove" and self._out.embargo:
                raise _Refusal(self._out.embargo)
            if request.action == "remove":
                return RobotAnswer(request.id, names, self._remove(names, request.pod_at))
        except _Refusal as refusal:
            return RobotAnswer(request.id, error=str(refusal))
        act = self._fleet.pause if request.action == "pause" else self._fleet.resume
        robots, notes = self._fleet.robots, []
        if not request.robots:
            strangers = self._strangers.present()
            notes += [f"{name} is not admitted, so it takes no commands" for name in strangers]
        if not request.robots and request.action == "resume":
            aside = [name for name in names if robots[name].set_aside]
            notes += [f"{name} was removed, so it stays paused until it is named" for name in aside]
            names = tuple(name for name in names if name not in aside)
        for name in names:
            act(robots[name])
        return RobotAnswer(request.id, names, tuple(notes))

    def _named(self, request: RobotRequest) -> tuple[str, ...]:
        specs, strangers = self._fleet.specs, self._strangers.present()
        known = {f"{spec.manufacturer}/{spec.serial}": name for name, spec in specs.items()}
        known |= {name: name for name in (*specs, *strangers)}
        serials = [spec.serial for spec in specs.values()]
        for name in request.robots:
            if name not in known and serials.count(name) == 1:
                known[name] = list(specs)[serials.index(name)]
            if name not in known:
                close = get_close_matches(name, [*specs, *strangers], n=3, cutoff=0.3)
                hint = f"; did you mean {' or '.join(close)}?" if close else ""
                raise _Refusal(f"there is no robot {name!r}{hint}")
            if name in strangers and request.action != "remove":
                raise _Refusal(f"{name} is not admitted, so it takes no commands")
        return tuple(dict.fromkeys(known[name] for name in request.robots) or specs)

    def _remove(self, names: tuple[str, ...], pod_at: str | None) -> tuple[str, ...]:
        carriers = [name for name in names if self._may_have_a_pod(name)]
        real = [name for name in carriers if self._fleet.specs[name].profile.has_real_pods]
        if pod_at is not None and len(carriers) != 1:
            raise _Refusal(f"--pod-at is for one robot with a pod, and these have {len(carriers)}")
        if real and pod_at is None:
            seen = self._floor.nodes[self._traffic.plans[real[0]].visits[0].node].id
            raise _Refusal(
                f"{real[0]} has pod {self._warehouse.tasks[real[0]].pod}, and was last seen at "
                f"{seen}. Remove it by itself, and say with --pod-at NODE where the pod stands now"
            )
        given = None if pod_at is None else self._check_place(carriers[0], pod_at)
        notes = []
        for name in names:
            node = None
            if name in carriers:
                node = self._own_place(name) if given is None else given
                task = self._warehouse.tasks[name]
                notes.append(f"pod {task.pod} is recorded at {self._floor.nodes[node].id}")
                if task.phase is Phase.AT_STATION:
                    notes.append(
                        f"units in hand at {task.station} count if they are confirmed within "
                        f"{GRACE_S:g} s; put any others back where they came from"
                    )
            self._take_off(name, node)
        return tuple(notes)

    def _may_have_a_pod(self, name: str) -> bool:
        task = self._warehouse.tasks.get(name)
        return task is not None and (
            self._pods[task.pod].node is None or self._fleet.is_acting(name)
        )

    def _check_place(self, name: str, node_id: str) -> int:
        node, task = self._floor.index.get(node_id), self._warehouse.tasks[name]
        if node is None:
            raise _Refusal(f"the floor has no node {node_id!r}")
        if node in (task.place, self._pods[task.pod].node):
            return node
        if self._traffic.has_pod(node):
            raise _Refusal(f"another pod stands at {node_id}, or is on its way there")
        if other := self._traffic.loaded_near(node, but=name):
            raise _Refusal(f"{other} is carrying a pod there or past it; pause it first")
        return node

    def _own_place(self, name: str) -> int:
        """For a pod that is not real: its place, or else the nearest free one."""
        task, traffic = self._warehouse.tasks[name], self._traffic
        for node in (self._pods[task.pod].node, task.place):
            if node is not None and not traffic.loaded_near(node, but=name):
                return node
        here = traffic.plans[name].visits[0].node
        vacant = [int(node) for node in np.flatnonzero(self._warehouse.inventory.vacant)]
        free = [node for node in vacant if not traffic.loaded_near(node, but=name)]
        # With none free, it stays where the robot was, and is fetched from there.
        return min(free, key=lambda node: self._floor.length(here, node), default=here)

    def _take_off(self, name: str, pod_node: int | None) -> None:
        self._out.send(Removal(name))
        robot = self._fleet.robots.get(name)
        if robot is None:
            self._strangers.forget(name)
            return
        if pod_node is not None:
            pod = self._pods[self._warehouse.tasks[name].pod]
            if pod.node is not None:
                self._out.send(PodMove(pod.id, self._floor.nodes[pod.node].id, lifted=True))
            self._out.send(PodMove(pod.id, self._floor.nodes[pod_node].id, lifted=False))
        had_route = robot.route is not None and not robot.idle
        self._recovery.abandon(name, pod_node)
        robot.trouble = "has been removed"
        self._see_off(robot, had_route)

    def _see_off(self, robot: Robot, had_route: bool) -> None:
        """Only a state that answers a question from now on brings the robot back."""
        robot.cancel = None
        if not self._fleet.specs[robot.name].outside:
            robot.question, robot.asked_s = self._out.new_id(), self._out.now
            return
        if had_route:
            self._fleet.instant.cancel(robot)
        self._fleet.instant.ask(robot)
        robot.farewell = robot.question
