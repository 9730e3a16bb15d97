"""Where pods are set down, and which are filled."""

import numpy as np

from controller.inventory import Pod
from controller.policies import views
from controller.policies.choices import ReplenishPodChoice, StorageChoice
from controller.policies.rule import rule
from controller.policies.rules.lookahead import travel
from controller.policies.rules.lookahead.outlook import rarity
from controller.warehouse import Warehouse
from protocol.floor import Role

_SAMPLE = 50
"""The pods against which a pod's turnover is ranked."""
_FILLING = 8
"""So many of the latest pods stay open to replenishments that fit in what room they have left."""


@rule("storage", "lookahead")
def storage(trip: StorageChoice) -> int:
    """A place on the way to the next pod: nearer to picking the sooner this one may be wanted."""
    warehouse, roadmap, places = trip.view._warehouse, trip.robot._roadmap, trip.places
    seconds = travel.seconds_from(roadmap, trip.robot.node, places, loaded=True)
    if trip.next_pod is not None:
        seconds = seconds + travel.seconds_to(roadmap, trip.next_pod.node, places, loaded=False)
    back_s = warehouse.ground(trip.robot.name).to_picking[places]
    pull = _turnover_rank(warehouse, trip.pod._it) - 0.5
    # A place from which there is no way to picking must not look far from it, and so good.
    cut_off = np.isinf(back_s)
    return trip.cheapest(np.where(cut_off, np.inf, seconds + pull * np.where(cut_off, 0, back_s)))


@rule("replenish-pod", "lookahead")
def replenish_pod(choice: ReplenishPodChoice) -> views.Pod:
    """The tightest fit among the pods being filled, or else the most room for the trip's time."""
    latest = [choice.view.pod(name) for name in choice.memory.get("filling", ())]
    filling = [pod for pod in latest if pod.incoming]
    if fitting := [pod for pod in filling if pod.room >= choice.replenishment.volume]:
        return min(fitting, key=lambda pod: pod.room)
    warehouse = choice.view._warehouse
    seconds = np.ones(len(choice.rooms), np.float32)
    if roadmap := travel.any_roadmap(warehouse):
        stations = [s for s in warehouse.stations.values() if s.kind is Role.REPLENISH]
        station = choice.replenishment.station or choice.random.choice(stations)
        one_way = travel.seconds_to(roadmap, station.node, choice.nodes, loaded=True)
        seconds = 2 * one_way + travel.handling_s(roadmap)
    pod = choice.cheapest(seconds / choice.rooms)
    choice.memory["filling"] = [each.id for each in (*filling, pod)][-_FILLING:]
    return pod


def _turnover_rank(warehouse: Warehouse, pod: Pod) -> float:
    """From 0 to 1. A SKU counts for less the more pods have it."""
    turnover, inventory = warehouse.orders.turnover, warehouse.inventory

    def heat(each: Pod) -> float:
        return sum(turnover[sku] * rarity(inventory, sku) for sku in each.free)

    pods, own = warehouse.pod_table.pods, heat(pod)
    sample = pods[:: max(len(pods) // _SAMPLE, 1)]
    return sum(heat(each) < own for each in sample) / len(sample)
