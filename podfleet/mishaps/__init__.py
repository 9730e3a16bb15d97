"""Acting out a scenario's `[faults]`, on either clock.

Each process does the steps that concern its own parts, by the warehouse clock. The referee is on
the plain bus, and robots' messages are spoiled only as they reach the dispatcher, so the referee
hears what really happened.
"""

from podfleet.mishaps.outsiders import run_script
from podfleet.mishaps.supervising import crashes_dispatcher, supervise

__all__ = ["crashes_dispatcher", "run_script", "supervise"]
