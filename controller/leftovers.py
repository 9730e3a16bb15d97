"""The items of a pod that was taken from its station by hand.

The worker may have had units in hand, so these stay promised for a while, and still count.
"""

from msgspec import Struct

from controller.work import Item, Progress, Station, Task
from protocol.stations import misfit
from protocol.warehouse import Confirmation

GRACE_S = 60.0


class Leftover(Struct, eq=False):
    station: str
    task: Task
    until_s: float

    def count(self, station: Station, said: Confirmation) -> tuple[Item, Progress] | None:
        """Bring the item up to date. Gives `None` unless this is news of one of its items."""
        item = next((item for item in self.task.items if item.id == said.item), None)
        if item is None or said.station != station.name or said.done <= item.done:
            return None
        if misfit(said, station.name, station.job, self.task.pod, item.sku, item.quantity):
            return None
        units, item.done = said.done - item.done, said.done
        if item.done == item.quantity:
            self.task.items.remove(item)
        return item, Progress(units, 0.0, said.ready_in_s)
