"""Where a pod is set down."""

from controller.policies.choices import StorageChoice
from controller.policies.registry import rule


@rule("storage", "nearest")
def nearest(trip: StorageChoice) -> int:
    """The free place that the robot reaches soonest."""
    return trip.cheapest(trip.seconds_from_robot)
