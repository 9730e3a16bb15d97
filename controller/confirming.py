"""Reading a station's confirmation: which item it is about, and what is new in it."""

from controller.events import Notice
from controller.warehouse import Warehouse
from controller.work import Item, Progress, Station, Task
from protocol.stations import misfit
from protocol.warehouse import Confirmation

_REMEMBERED_ITEMS = 50


def count_confirmation(
    warehouse: Warehouse, said: Confirmation
) -> tuple[Station, Task, Item, Progress] | None:
    """Bring the item up to date. Gives `None` for a repeat, and for what is refused."""
    station = warehouse.stations.get(said.station)
    task = warehouse.standing_at(station) if station else None
    item = next((i for i in task.items if i.id == said.item), None) if task else None
    if station is None:
        reason: str | None = "there is no such station"
    elif task is None or item is None:
        is_repeat = station.closed.get(said.item, -1) >= _extent(said)
        reason = None if is_repeat else "the item is not in the station's present work"
    elif reason := misfit(said, station.name, station.job, task.pod, item.sku, item.quantity):
        pass
    elif said.short and said.done < item.done:
        reason = f"done is {said.done}, but {item.done} were confirmed before"
    elif said.short or said.done > item.done:
        return station, task, item, _advance(warehouse, station, task, item, said)
    if reason:
        what = f"item {said.item!r} from station {said.station!r:.80}"
        text = f"ignored the confirmation of {what}: {reason:.300}"
        warehouse.out.send(Notice(text, dropped="refused confirmation"))
    return None


def _advance(
    warehouse: Warehouse, station: Station, task: Task, item: Item, said: Confirmation
) -> Progress:
    now = warehouse.out.now
    if said.busy_s is not None:
        busy_s = max(said.busy_s - item.busy_s, 0.0)
    else:
        busy_s = 0.0 if station.asked_s is None else now - station.asked_s
    news = Progress(said.done - item.done, busy_s, said.ready_in_s)
    item.done, item.busy_s = said.done, item.busy_s + busy_s
    station.told_s = station.asked_s = now
    if item.done == item.quantity:
        task.items.remove(item)
    if item.done == item.quantity or said.short:
        station.closed[item.id] = _extent(said)
        if len(station.closed) > _REMEMBERED_ITEMS:
            del station.closed[next(iter(station.closed))]
    if not said.emulated:
        warehouse.untold.add(station.name)
    return news


def _extent(said: Confirmation) -> int:
    """Greater for a confirmation that says more: a short pick says more than its count."""
    return 2 * said.done + said.short
