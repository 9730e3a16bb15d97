"""Replenishment stations: on which pod, and at which station, each replenishment is put."""

from controller.access import Access
from controller.inventory import Pod
from controller.orders import remember
from controller.policies.policy import Policy
from controller.settings import MAX_OPEN_REPLENISHMENTS, REMEMBERED_REPLENISHMENTS
from controller.warehouse import Warehouse
from controller.work import Bundle, Item, Phase, Progress, Station, Task
from protocol.floor import Role
from protocol.warehouse import Replenishment, ReplenishmentStatus


class Replenishing:
    def __init__(self, warehouse: Warehouse, policy: Policy) -> None:
        self._warehouse, self._policy = warehouse, policy
        self._inventory, self._bundles = warehouse.inventory, warehouse.bundles
        self._stations = [s for s in warehouse.stations.values() if s.kind is Role.REPLENISH]
        self.volume = sum(bundle.volume for bundle in self._bundles.values())
        self._index()

    def _index(self) -> None:
        self.backlog = {b.id: b for b in self._bundles.values() if not (b.pod and b.station)}
        """Those that lack a pod or a station, oldest first."""
        self._podless = {b.id: b for b in self.backlog.values() if b.pod is None}
        self._batches: dict[str, list[Bundle]] = {}
        """Those that have a pod and no station, by pod."""
        for bundle in self.backlog.values():
            if bundle.pod is not None:
                self._batches.setdefault(bundle.pod, []).append(bundle)

    def start_over(self, access: Access) -> None:
        """Take pod and station from each replenishment where the one cannot get to the other."""
        served = [station for station in self._stations if station.name in access.served]
        for bundle in self._bundles.values() if served else ():
            pod = self._inventory.pods.get(bundle.pod or "")
            station = self._warehouse.stations.get(bundle.station or "")
            among = [s for s in served if station in (s, None)]
            if bundle.promised or any(pod is None or access.can_bring(pod, s) for s in among):
                continue
            if pod is not None:
                self._inventory.keep_space(pod, -bundle.volume)
            if station is not None:
                station.bundles.remove(bundle.id)
            bundle.pod = bundle.station = None
        self._index()

    def submit(self, message: Replenishment) -> None:
        """Take a replenishment. An id that is open or completed is only told its status again."""
        status = ReplenishmentStatus(message.id, "accepted")
        if known := self._known(message.id):
            status = known
        elif reason := self._refusal(message):
            status = ReplenishmentStatus(message.id, "rejected", reason)
        else:
            volume = self._inventory.volume({message.sku: message.quantity})
            number = self._bundles[next(reversed(self._bundles))].number + 1 if self._bundles else 0
            bundle = Bundle(message.id, number, message.sku, message.quantity, volume)
            self._bundles[bundle.id] = self.backlog[bundle.id] = self._podless[bundle.id] = bundle
            self.volume += volume
        self._warehouse.out.send(status)

    def refuse(self, name: str, reason: str) -> None:
        """Answer a submission that could not be read. One placed under that id stands."""
        self._warehouse.out.send(self._known(name) or ReplenishmentStatus(name, "rejected", reason))

    def _known(self, name: str) -> ReplenishmentStatus | None:
        if name in self._warehouse.completed_bundles:
            return ReplenishmentStatus(name, "completed")
        return ReplenishmentStatus(name, "accepted") if name in self._bundles else None

    def assign(self) -> None:
        """Find pods and stations, in the order of arrival: one that must wait holds up the rest."""
        if self._policy.station_before_pod:
            for bundle in list(self.backlog.values()):
                if not (bundle.station or self._find_station([bundle])):
                    break
                if not (bundle.pod or self._find_pod(bundle)):
                    break
            return
        while self._podless:
            if not self._find_pod(next(iter(self._podless.values()))):
                break
        for batch in sorted(self._batches.values(), key=lambda batch: batch[0].number):
            if self._is_ripe(self._inventory.pods[batch[0].pod or ""], batch):
                while batch and self._find_station(batch):
                    pass
                if batch:
                    break

    def has_work(self, station: Station) -> bool:
        return bool(station.bundles) and self.choose_pod(station, "") is not None

    def choose_pod(self, station: Station, robot: str, meant: str | None = None) -> Pod | None:
        """The pod of the station's oldest replenishment that can be fetched."""
        for bundle in self._open_at(station):
            pod = self._inventory.pods.get(bundle.pod or "")
            if pod and pod.robot is None and self._warehouse.can_bring(pod, station):
                return pod
        return None

    def wants(self, station: Station, pod: Pod) -> bool:
        is_due = pod.incoming > 0 and any(b.pod == pod.id for b in self._open_at(station))
        return is_due and self._warehouse.can_bring(pod, station)

    def promise(self, station: Station, task: Task) -> None:
        for bundle in self._open_at(station):
            if bundle.pod == task.pod:
                bundle.promised = True
                item_id = self._warehouse.out.new_id()
                task.items.append(Item(item_id, bundle.id, bundle.sku, bundle.quantity))

    def take_back(self, station: Station, task: Task) -> None:
        for item in task.items:
            self._bundles[item.order].promised = False
        task.items.clear()

    def record(self, station: Station, task: Task, item: Item, news: Progress) -> None:
        units = news.units
        bundle, volume = self._bundles[item.order], self._inventory.volume({item.sku: units})
        self._inventory.put(self._inventory.pods[task.pod], item.sku, units)
        bundle.quantity -= units
        bundle.volume -= volume
        self.volume -= volume
        if not bundle.quantity:
            del self._bundles[bundle.id]
            station.bundles.remove(bundle.id)
            remember(self._warehouse.completed_bundles, bundle.id, REMEMBERED_REPLENISHMENTS)
            self._warehouse.out.send(ReplenishmentStatus(bundle.id, "completed"))

    def _refusal(self, message: Replenishment) -> str | None:
        if not self._stations:
            return "the floor has no replenishment station"
        if message.sku not in self._inventory.sizes:
            return f"unknown SKU {message.sku!r}"
        if len(self._bundles) >= MAX_OPEN_REPLENISHMENTS:
            return f"the backlog is full, with {MAX_OPEN_REPLENISHMENTS} open replenishments"
        settings = self._warehouse.settings
        space = min(settings.pod_capacity, settings.replenish_capacity)
        most = space // self._inventory.sizes[message.sku]
        return f"at most {most} units of it fit in one" if message.quantity > most else None

    def _open_at(self, station: Station) -> list[Bundle]:
        return [b for name in station.bundles if not (b := self._bundles[name]).promised]

    def _is_ripe(self, pod: Pod, batch: list[Bundle]) -> bool:
        """A batch waits until it is worth a trip, but not for ever."""
        settings = self._warehouse.settings
        return (
            pod.used + pod.incoming >= settings.batch_fill * settings.pod_capacity
            or self._warehouse.out.now >= batch[0].pod_chosen_s + settings.batch_wait_s
        )

    def _find_pod(self, bundle: Bundle) -> bool:
        pod = self._policy.replenish_pod(bundle)
        if pod is not None:
            self._inventory.keep_space(pod, bundle.volume)
            bundle.pod, bundle.pod_chosen_s = pod.id, self._warehouse.out.now
            del self._podless[bundle.id]
            if bundle.station is None:
                self._batches.setdefault(pod.id, []).append(bundle)
            self._settle(bundle)
        return pod is not None

    def _find_station(self, batch: list[Bundle]) -> bool:
        """Give the batch's first replenishments a station. Returns whether any got one."""
        among = self._stations
        if access := self._warehouse.access:
            pod = self._inventory.pods.get(batch[0].pod or "")
            among = [s for s in among if s.name in access.served]
            among = [s for s in among if pod is None or access.can_bring(pod, s)]
        stations = self._policy.replenish_order(batch, among)
        for bundle, station in zip(list(batch), stations, strict=False):
            bundle.station = station.name
            station.bundles.append(bundle.id)
            if bundle.pod is not None:
                self._batches[bundle.pod].remove(bundle)
                if not self._batches[bundle.pod]:
                    del self._batches[bundle.pod]
            self._settle(bundle)
        return bool(stations)

    def _settle(self, bundle: Bundle) -> None:
        """Once it has both pod and station, add it on the fly if that pod is on its way there."""
        if bundle.pod is None or bundle.station is None:
            return
        del self.backlog[bundle.id]
        station = self._warehouse.stations[bundle.station]
        for task in self._warehouse.bound_for(station):
            if task.pod == bundle.pod and task.phase is not Phase.AT_STATION:
                self.promise(station, task)
