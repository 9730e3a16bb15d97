"""Pick stations: which orders they get, and which units of which pods fill their lines."""

from collections.abc import Callable, Iterable, Iterator
from math import inf

from controller.counts import add
from controller.events import TickAt
from controller.inventory import Pod
from controller.orders import Order
from controller.policies.choices import ONLINE
from controller.policies.policy import Policy
from controller.warehouse import Warehouse
from controller.waves.problem import Pick
from controller.work import Item, Phase, PlannedVisit, Progress, Slot, Station, Task, Turn
from protocol.floor import Role

ASK_AGAIN_S = 50.0
_LEAD_TRIPS = 3.0
"""A planned visit gets a robot once the work ahead of it is down to so many of its one-way trips:
one to the pod, one to the station, and one to spare for traffic."""


class Picking:
    def __init__(self, warehouse: Warehouse, policy: Policy) -> None:
        self._warehouse, self._policy = warehouse, policy
        self._inventory, self._orders = warehouse.inventory, warehouse.orders
        self._stations = [s for s in warehouse.stations.values() if s.kind is Role.PICK]
        self.next_ready_s = 0.0
        """No slot comes free before this."""

    def assign(self) -> None:
        """Fill free slots from the backlog, always at the station that has the most.

        As in the paper, this follows a change in orders or stock, and not the coming of a pod.
        A rule that `needs` pods is asked when those move, and here only to keep the robots going.
        """
        self._orders.state.offered_s = self._warehouse.out.now
        if self._orders.backlog and self._policy.mode() != ONLINE:
            return
        slots = self._warehouse.settings.slots
        asking = [station for station in self._stations if len(station.slots) < slots]
        if self._policy.orders_follow_pods:
            self._keep_supplied(asking)
        else:
            while asking and self._orders.backlog:
                station = min(asking, key=lambda station: len(station.slots))
                if not self._ask(station):
                    asking.remove(station)
        if self._warehouse.settings.split_orders and not (
            self._orders.backlog or self._warehouse.access
        ):
            for station in self._stations:
                if not station.slots:
                    self._take_over(station)

    def pod_moved(self, station: Station) -> None:
        """A pod is newly bound for the station, has arrived, or is about to leave."""
        policy = self._policy
        if station.kind is Role.PICK and policy.orders_follow_pods and policy.mode() == ONLINE:
            self._fill(station)

    def _keep_supplied(self, stations: list[Station]) -> None:
        """Ask for those that have nothing for a robot to fetch, the emptiest first."""
        has_deferred = False
        for station in sorted(stations, key=lambda station: len(station.slots)):
            # The rest would likely hear the same, and can wait until their pods move.
            if not ((has_deferred and station.robots) or self.has_work(station)):
                had = len(station.slots)
                self._fill(station)
                has_deferred |= len(station.slots) == had

    def _fill(self, station: Station) -> None:
        has_room = len(station.slots) < self._warehouse.settings.slots
        while has_room and self._orders.backlog:
            has_room = self._ask(station)

    def _ask(self, station: Station) -> bool:
        """Returns whether the station got an order, and has room for another."""
        chosen = self._policy.pick_order(station)
        for order in chosen:
            self._orders.leave_backlog(order)
            self._give(station, order, dict(order.lines))
        return bool(chosen) and len(station.slots) < self._warehouse.settings.slots

    def ask_again(self) -> None:
        """A rule that defers is not left unasked for long, even if nothing changes."""
        if self._warehouse.out.now >= self._orders.state.offered_s + ASK_AGAIN_S:
            self.assign()

    def has_work(self, station: Station) -> bool:
        return (self._next_planned(station) or next(self._useful_pods(station), None)) is not None

    def choose_pod(self, station: Station, robot: str, meant: str | None = None) -> Pod | None:
        """It is the `meant` one, if that is still of use."""
        pods, tasks = {pod.id: pod for pod in self._useful_pods(station)}, self._warehouse.tasks
        if meant is not None and meant in pods:
            return pods[meant]
        # What another robot is storing towards is left to it, unless that leaves a free one idle.
        going = [task for task in tasks.values() if task.next_pod in pods]
        ids = pods.keys() - {t.next_pod for t in going if self._warehouse.is_usable(t.robot)}
        offered = [pods[pod_id] for pod_id in sorted(ids or (() if robot in tasks else pods))]
        chosen = self._policy.pick_pod(station, robot, offered) if offered else None
        return chosen or self._next_planned(station)

    def wants(self, station: Station, pod: Pod) -> bool:
        lacks = pod.free.keys().isdisjoint
        for slot in station.slots.values():
            if slot.open and not lacks(slot.open):
                break
        else:
            if not (station.planned and station.planned[0].pod == pod.id):
                return False
        return self._warehouse.can_bring(pod, station)

    def promise(self, station: Station, task: Task) -> None:
        """Add to the task all that its pod can give to the station's orders, oldest first."""
        pod = self._inventory.pods[task.pod]
        self._begin_visits(station)
        for slot in station.slots.values():
            for sku in sorted(pod.free.keys() & slot.open.keys()):
                units = min(pod.free[sku], slot.open[sku])
                self._move(pod, slot, sku, units)
                task.items.append(Item(self._warehouse.out.new_id(), slot.order, sku, units))

    def reserve(
        self, station: Station, pod_id: str, picks: Iterable[Pick], wave: int
    ) -> list[Item]:
        """Give the station a wave's picks. What the pod no longer has is left open, for any pod."""
        pod, out, items = self._inventory.pods[pod_id], self._warehouse.out, []
        for pick in picks:
            slot = station.slots.setdefault(pick.order, Slot(pick.order, {}, 0, out.now, wave=wave))
            slot.left += pick.units
            add(slot.open, pick.sku, pick.units)
            if units := min(pick.units, pod.free.get(pick.sku, 0)):
                self._move(pod, slot, pick.sku, units)
                items.append(Item(out.new_id(), pick.order, pick.sku, units))
        self._warehouse.untold.add(station.name)
        return items

    def unplan(self, unwanted: Callable[[Station, PlannedVisit, Item], bool]) -> None:
        """Open these items of the visits that have no robot yet, for the online rules to fill."""
        for station in self._stations:
            for visit in station.planned:
                self.withdraw(
                    station, visit, [i for i in visit.items if unwanted(station, visit, i)]
                )
            station.planned = [visit for visit in station.planned if visit.items]

    def seconds_ahead(self, station: Station) -> float:
        """The picker's time for the pods that are bound for it, or a little less."""
        times, tasks = self._warehouse.settings.waves, self._warehouse.bound_for(station)
        # Nobody reports the end of a setup, so one that has begun counts as over.
        begun_s = times.setup_s * any(task.phase is Phase.AT_STATION for task in tasks)
        return sum(times.seconds(task.items) for task in tasks) - begun_s

    def take_back(self, station: Station, task: Task) -> None:
        self.withdraw(station, task, list(task.items))
        self.add_on_the_fly(station)

    def withdraw(self, station: Station, task: Task | PlannedVisit, items: list[Item]) -> None:
        """Take these items from the task, and open what is left of them again."""
        pod = self._inventory.pods[task.pod]
        for item in items:
            self._move(pod, station.slots[item.order], item.sku, item.done - item.quantity)
            task.items.remove(item)

    def record(self, station: Station, task: Task, item: Item, news: Progress) -> None:
        self._inventory.take(self._inventory.pods[task.pod], item.sku, news.units)
        self._warehouse.totals.units += news.units
        self._warehouse.totals.picking_s += news.busy_s
        station.picked_s, slot = self._warehouse.out.now, station.slots[item.order]
        slot.left, slot.picked = slot.left - news.units, slot.picked + news.units
        slot.ready_s = self._warehouse.out.now + news.ready_in_s
        if not slot.left:
            self.next_ready_s = min(self.next_ready_s, slot.ready_s)
            self._warehouse.out.send(TickAt(slot.ready_s, whole=False))

    def free_slots(self) -> bool:
        """Let the orders go whose last unit has been handled. Returns whether there were any."""
        now, freed = self._warehouse.out.now, False
        if now < self.next_ready_s:
            return False
        self.next_ready_s = inf
        for station in self._stations:
            for slot in [slot for slot in station.slots.values() if not slot.left]:
                if now < slot.ready_s:
                    self.next_ready_s = min(self.next_ready_s, slot.ready_s)
                    continue
                del station.slots[slot.order]
                self._warehouse.untold.add(station.name)
                self._orders.picked(slot.order, slot.picked)
                freed = True
        return freed

    def _next_planned(self, station: Station) -> Pod | None:
        """Visits begin strictly in sequence, so none ever holds a pod and waits for a later one."""
        if not station.planned:
            return None
        visit = station.planned[0]
        pod = self._inventory.pods[visit.pod]
        is_due = self.seconds_ahead(station) <= _LEAD_TRIPS * visit.travel_s
        is_free = pod.robot is None and self._warehouse.can_bring(pod, station)
        return pod if is_due and is_free else None

    def _begin_visits(self, station: Station) -> None:
        """Give the next visits to the robots that have their pods and are bound for the station."""
        warehouse = self._warehouse
        while station.planned:
            robot = self._inventory.pods[station.planned[0].pod].robot
            if robot is None or robot not in station.robots:
                return
            task, visit = warehouse.tasks[robot], station.planned.pop(0)
            # A pod that comes for other picks anyway keeps its place, and saves a visit.
            if not task.items and task.phase is not Phase.AT_STATION:
                station.turns += 1
                task.turn = Turn(visit.wave, station.name, station.turns, visit.travel_s)
                turns = [other.turn for other in warehouse.tasks.values() if other.turn]
                robots = sum((t.wave, t.station) == (visit.wave, station.name) for t in turns)
                peaks = warehouse.waves[str(visit.wave)].robots
                peaks[station.name] = max(peaks.get(station.name, 0), robots)
            task.items += visit.items
            warehouse.untold.add(station.name)

    def _move(self, pod: Pod, slot: Slot, sku: str, units: int) -> None:
        self._inventory.promise(pod, sku, units)
        add(slot.open, sku, -units)
        add(self._orders.demand, sku, -units)

    def _useful_pods(self, station: Station) -> Iterator[Pod]:
        access = self._warehouse.access
        for slot in station.slots.values():
            for sku in slot.open:
                for pod in self._inventory.offering[sku].values():
                    if pod.robot is None and (access is None or access.can_bring(pod, station)):
                        yield pod

    def _give(self, station: Station, order: Order, lines: dict[str, int]) -> None:
        now = self._warehouse.out.now
        station.slots[order.id] = Slot(order.id, lines, sum(lines.values()), now)
        self._warehouse.untold.add(station.name)
        self.add_on_the_fly(station)

    def add_on_the_fly(self, station: Station) -> None:
        """Fill open lines from the pods already lifted for the station, nearest first.

        Where orders are chosen to suit the pods, those that are being fetched count too.
        """
        warehouse, pods = self._warehouse, self._inventory.pods
        early = self._policy.orders_follow_pods
        tasks = [
            task
            for task in warehouse.bound_for(station)
            if (early or task.phase is not Phase.FETCHING) and self.wants(station, pods[task.pod])
        ]
        for task in sorted(tasks, key=lambda task: warehouse.seconds_to_go(task, station)):
            if task.phase is not Phase.AT_STATION or self._policy.reuse(task, station, [station]):
                self.promise(station, task)

    def _take_over(self, idle: Station) -> None:
        """Give an idle station half of the open lines of the order that has the most."""
        slots = (slot for station in self._stations for slot in station.slots.values())
        slot = max(slots, key=lambda slot: len(slot.open), default=None)
        if slot is not None and len(slot.open) > 1:
            lines = {sku: slot.open.pop(sku) for sku in list(slot.open)[1::2]}
            slot.left -= sum(lines.values())
            self._give(idle, self._orders.open[slot.order], lines)
