"""At which station a replenishment is put."""

from controller.policies.choices import ReplenishStationChoice
from controller.policies.rule import rule
from controller.policies.views import Station


@rule("replenish-order", "random")
def random(choice: ReplenishStationChoice) -> Station:
    """Any station that has room."""
    return choice.any()


@rule("replenish-order", "pod-batch", needs="pod")
def pod_batch(choice: ReplenishStationChoice) -> list[Station] | Station | None:
    """All that goes on one pod goes to one station, and waits until one has room for it."""
    pod, volume = choice.batch[0].pod, sum(each.volume for each in choice.batch)
    stations = choice.options
    if pod is not None and pod.incoming > volume:
        # Through the views this takes a millisecond on a large site, at every replenishment.
        name, bundles = pod.id, choice.view._warehouse.bundles.values()
        expecting = {each.station for each in bundles if each.pod == name}
        stations = [s for s in choice.view.stations if s.name in expecting] or stations
    if fitting := [station for station in stations if station.room >= volume]:
        return [choice.best(lambda station: station.room, among=fitting)] * len(choice.batch)
    # A batch too large even for an empty station goes in parts.
    return next((station for station in stations if not station.busy), None)
