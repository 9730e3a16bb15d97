"""Whether a pod serves again before it is stored."""

from controller.policies.choices import ReuseChoice
from controller.policies.registry import rule
from controller.policies.views import Station


@rule("reuse", "stay")
def stay(choice: ReuseChoice) -> Station | None:
    """The pod stays for as long as its station has work for it."""
    return choice.station if choice.station in choice.options else None
