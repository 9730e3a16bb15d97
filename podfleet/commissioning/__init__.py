"""Commissioning one outside vehicle: trying what the dispatcher needs of it, step by step.

`link` talks to it and `draft` is its profile so far. The steps are in `greeting` and `placing`,
which move nothing, and in `driving` and `handling`. `procedure` puts them in order.
"""

from podfleet.commissioning.draft import Draft
from podfleet.commissioning.procedure import commission
from podfleet.commissioning.report import Report, Step

__all__ = ["Draft", "Report", "Step", "commission"]
