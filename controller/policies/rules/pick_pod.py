"""Which pod a robot fetches for a pick station."""

from controller.policies.choices import PodChoice
from controller.policies.registry import rule
from controller.policies.views import Pod


@rule("pick-pod", "demand")
def demand(choice: PodChoice) -> Pod:
    """The pod with the most units that any order wants, in the backlog or at a station."""
    wanted = choice.view.demand
    return choice.best(lambda pod: pod.offers(wanted))
