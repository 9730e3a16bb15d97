"""Where a pod is set down."""

import numpy as np

from controller.policies.choices import StorageChoice
from controller.policies.rule import rule
from controller.policies.rules.classes import SIX, THREE, off_class


@rule("storage", "random")
def random(trip: StorageChoice) -> int:
    """Any free place."""
    return trip.any()


@rule("storage", "fixed")
def fixed(trip: StorageChoice) -> int:
    """The place where the pod first stood, or the nearest to it if another rule gave that away."""
    if trip.pod.home in trip.places:
        return trip.pod.home
    return trip.cheapest(trip.robot.seconds_to(trip.pod.home, loaded=False)[trip.places])


@rule("storage", "nearest")
def nearest(trip: StorageChoice) -> int:
    """The free place that the robot reaches soonest."""
    return trip.random.choice(trip.soonest)


@rule("storage", "station-based")
def station_based(trip: StorageChoice) -> int:
    """The free place from which a pick station is reached soonest."""
    return trip.cheapest(trip.seconds_to_picking)


@rule("storage", "class")
def by_class(trip: StorageChoice) -> int:
    """The nearest free place in the pod's turnover class, of three."""
    off = off_class(trip, THREE)
    return trip.cheapest(np.where(off == off.min(), trip.seconds_from_robot, np.inf))


@rule("storage", "turnover-class")
def turnover_class(trip: StorageChoice) -> int:
    """Any free place in the pod's turnover class, of six."""
    return trip.cheapest(off_class(trip, SIX))


@rule("storage", "shortest-leg")
def shortest_leg(trip: StorageChoice) -> int:
    """The free place with the shortest detour on the way to the robot's likely next pod."""
    return trip.cheapest(trip.seconds_from_robot + trip.seconds_to_next_pod)
