"""Topic names. Users' text (order ids, SKUs) travels in payloads and never in a topic."""

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

LEVEL_PATTERN = r"[A-Za-z0-9_.:-]{1,64}"
"""What a site, station, manufacturer or serial number may be, since each is a topic level."""
Prefix = Annotated[str, Meta(max_length=200, pattern=rf"^{LEVEL_PATTERN}(/{LEVEL_PATTERN})*\Z")]


@dataclass(frozen=True, slots=True)
class Topics:
    site: str = "main"
    robot_prefix: str = "uagv/v2"

    def of(self, name: str) -> str:
        """A warehouse topic, by one of the names below."""
        return f"podfleet/v1/{self.site}/{name}"

    def station(self, station: str, name: str) -> str:
        """A station's `WORK` or `CONFIRM` topic; "+" stands for every station."""
        return self.of(f"stations/{station}/{name}")


# Retained.
CLOCK = "clock"
SITE = "site"
DISPATCHER = "dispatcher"
STATUS = "status"
VERDICT = "verdict"

CLAIM = "dispatcher/claim"
DISPATCHER_PULSE = "dispatcher/pulse"
ROBOTS_PULSE = "robots/pulse"
ORDER_SUBMIT = "orders/submit"
ORDER_STATUS = "orders/status"
COMPLETION = "orders/completed"
REPLENISHMENT_SUBMIT = "replenishments/submit"
REPLENISHMENT_STATUS = "replenishments/status"
BACKLOG = "backlog"
STOCK_REQUEST = "stock/request"
STOCK = "stock/report"
POLICY_REQUEST = "policy/request"
POLICY_ANSWER = "policy/answer"
ROBOT_REQUEST = "robots/request"
ROBOT_ANSWER = "robots/answer"
AISLE_REQUEST = "aisles/request"
AISLE_ANSWER = "aisles/answer"
SPEED_REQUEST = "speed/request"
SPEED_ANSWER = "speed/answer"
INSPECT_REQUEST = "inspect/request"
INSPECT_ANSWER = "inspect/answer"
FORECAST_REQUEST = "forecast/request"
FORECAST_ANSWER = "forecast/answer"
REMOVAL = "robots/removed"
POD_MOVE = "pods/moved"

# Under a station.
WORK = "work"
CONFIRM = "confirm"
