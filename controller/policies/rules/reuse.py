"""Whether a pod serves again before it is stored."""

from controller.policies.choices import ReuseChoice
from controller.policies.rule import rule
from controller.policies.views import Station


@rule("reuse", "never")
def never(choice: ReuseChoice) -> None:
    """The pod does the work that it came with, and is stored."""


@rule("reuse", "stay")
def stay(choice: ReuseChoice) -> Station | None:
    """The pod stays for as long as its station has work for it."""
    return choice.station if choice.station in choice.options else None


@rule("reuse", "requeue")
def requeue(choice: ReuseChoice) -> Station:
    """As `stay`, and then the pod joins the shortest queue of a station that has work for it."""
    return choice.best(lambda station: (station == choice.station, -len(station.inbound)))
