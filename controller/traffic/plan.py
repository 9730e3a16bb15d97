"""A robot's plan: the nodes that it has reserved, and what they are for."""

from enum import StrEnum

from msgspec import Struct

FOREVER = 1e18
"""The end of a hold. It is finite so that a saved table is plain JSON."""


class Purpose(StrEnum):
    PARK = "park"
    LIFT = "lift"
    DROP = "drop"
    VISIT = "visit"


class Visit(Struct, eq=False, gc=False):
    """A reservation of one node, from setting out for it until it is left behind."""

    robot: str
    node: int
    pose: int
    turn_s: float
    drive_s: float
    start_s: float
    arrive_s: float
    end_s: float = FOREVER
    released_s: float | None = None
    crossing: int | None = None
    """The place of the edge that leads here, which is reserved until `crossed_s`."""
    crossed_s: float = FOREVER
    toll_s: float = 0.0


class Plan(Struct, eq=False):
    robot: str
    visits: list[Visit]
    """From where the robot was last seen. The last one is a hold with no end."""
    released: int
    """How many of the visits are released. They come first."""
    heading: float
    loaded: bool
    goal: int
    purpose: Purpose = Purpose.PARK
    halted: bool = False
    """It cannot be relied on to move, so others plan around all that it holds."""
    winding: bool = False
    """It takes the long way through its station's queue."""
    after: str | None = None
    """Who must be in the queue of the station that it visits, before it may join that."""
    blocker: str | None = None
    """Who must clear the next node before that can be released."""
    behind: str | None = None
    """Whose hold keeps the plan from going further."""
    due_s: float = 0.0
    """When to look at the plan again."""
    record_s: float = FOREVER
    """The least time to go that the robot has had on this trip."""
    record_at_s: float = 0.0
    promise_s: float = FOREVER
    """No new plan may end with more time to go than this, until the robot has got that far."""

    @property
    def base(self) -> Visit:
        """The last released visit."""
        return self.visits[self.released - 1]

    @property
    def hold(self) -> Visit:
        return self.visits[-1]

    @property
    def toll_s(self) -> float:
        """The tolls on the part that is not released."""
        return sum([visit.toll_s for visit in self.visits[self.released :]])

    @property
    def complete(self) -> bool:
        return self.visits[-1].node == self.goal

    @property
    def fixed(self) -> bool:
        """It cannot be asked to make way: it is halted, or has work where its plan ends."""
        return self.halted or (self.complete and self.purpose is not Purpose.PARK)
