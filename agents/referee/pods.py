"""Where the pods are. They are followed by place, since a vehicle's `loadId` may be anything."""

from agents.referee.contacts import Contacts
from agents.referee.places import Places, Point
from protocol.warehouse import Stock


class Pods:
    """A pod's id is `None` if the referee never saw it stored."""

    def __init__(self, places: Places, contacts: Contacts) -> None:
        self._places, self._contacts = places, contacts
        self._stored: dict[str, str | None] = {}
        """By node."""
        self._nodes_of: dict[str, list[str]] = {}
        """The reverse. Reports that contradict each other can leave a pod in two places."""
        self.stands = bytearray(len(places.index))
        """For each node of the floor, whether a pod is stored there."""
        self._carried: dict[str, str | None] = {}
        """By robot."""
        self._observed: set[str] | None = set()
        """Nodes where a pod was seen to come or go, until the dispatcher's stock is known."""
        self._learnt_parts: set[int] = set()
        self._unplaced = 0
        """Pods that were under way when it came."""

    def learn(self, stock: Stock, now: float) -> None:
        observed = self._observed
        if observed is None or stock.part in self._learnt_parts:
            return
        self._learnt_parts.add(stock.part)
        # What is stored here has not been seen.
        self._observed = None
        for pod in stock.pods:
            if pod.node in self._places.points and pod.node not in observed:
                self._store(pod.id, pod.node, self._places.points[pod.node], now)
            else:
                self._unplaced += 1
        if len(self._learnt_parts) < stock.parts:
            self._observed = observed

    def lift(self, robot: str, node: str) -> None:
        if node in self._stored:
            self._carried[robot] = self._stored[node]
        self.take(node)

    def drop(self, robot: str, node: str, point: Point, now: float) -> None:
        """A load that can be none of the pods, such as one left from another run, vanishes."""
        if robot not in self._carried and self._observed is None:
            if not self._unplaced:
                return
            self._unplaced -= 1
        self._store(self._carried.pop(robot, None), node, point, now)

    def put(self, pod: str, node: str, now: float) -> None:
        """This pod is here now, wherever it was."""
        for old in list(self._nodes_of.get(pod, ())):
            self.take(old)
        self._store(pod, node, self._places.points[node], now)

    def take(self, node: str) -> None:
        pod = self._stored.pop(node, None)
        if pod is not None:
            self._nodes_of[pod].remove(node)
            if not self._nodes_of[pod]:
                del self._nodes_of[pod]
        self.stands[self._places.index[node]] = False
        self._contacts.lift_pod(node)
        if self._observed is not None:
            self._observed.add(node)

    def forget_load(self, robot: str) -> None:
        self._carried.pop(robot, None)

    def _store(self, pod: str | None, node: str, point: Point, now: float) -> None:
        self.take(node)
        self._stored[node] = pod
        if pod is not None:
            self._nodes_of.setdefault(pod, []).append(node)
        self.stands[self._places.index[node]] = True
        self._contacts.store_pod(node, *point, now)
