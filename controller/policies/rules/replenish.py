"""At which station, and on which pod, a replenishment is put."""

from controller.policies.choices import ReplenishPodChoice, ReplenishStationChoice
from controller.policies.registry import rule
from controller.policies.views import Pod, Station


@rule("replenish-order", "pod-batch", needs="pod")
def pod_batch(choice: ReplenishStationChoice) -> list[Station] | None:
    """All that goes on one pod goes to one station, and waits until one has room for it."""
    pod, volume = choice.batch[0].pod, sum(each.volume for each in choice.batch)
    expecting = [
        station
        for station in choice.view.stations
        if pod and pod.incoming > volume and any(each.pod == pod for each in station.replenishments)
    ]
    fitting = [station for station in expecting or choice.options if station.room >= volume]
    if not fitting:
        return None
    return [choice.best(lambda station: station.room, among=fitting)] * len(choice.batch)


@rule("replenish-pod", "emptiest")
def emptiest(choice: ReplenishPodChoice) -> Pod:
    """The emptiest pod, and then the same one until it is full or has been replenished."""
    if "pod" in choice.memory:
        pod = choice.view.pod(choice.memory["pod"])
        if pod.incoming and pod.room >= choice.replenishment.volume:
            return pod
    pod = choice.best(lambda pod: pod.room)
    choice.memory["pod"] = pod.id
    return pod
