"""The referee judges a site from outside, by what is on the bus and with no controller code."""

from agents.referee.agent import Referee

__all__ = ["Referee"]
