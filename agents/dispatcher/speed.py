"""The clock's speed: what it does to latency, and changing it while every part follows."""

from broker.clock import Clock, Pace
from protocol.warehouse import SpeedAnswer, SpeedRequest

SPEEDS = (0.01, 1000.0)
"""What a running site can be set to. No live site keeps up with more."""

_ROUND_TRIP_S = 0.02
"""Real seconds allowed for a message to reach the dispatcher and its answer to come back."""
_NOTICE_S = 0.25
"""Real seconds from announcing a new speed to using it, so that all parts change together."""


def latency_s(speed: float) -> float:
    return _ROUND_TRIP_S * speed


def change_speed(clock: Clock, request: SpeedRequest, fixed: str | None) -> SpeedAnswer:
    """`fixed` is the reason, if it may not be changed."""
    was, (least, most) = clock.latest, SPEEDS
    if request.speed != was.speed:
        if fixed or not least <= request.speed <= most:
            refusal = fixed or f"the speed goes from {least:g} to {most:g}"
            return SpeedAnswer(request.id, was.speed, refusal)
        clock.bend(_next_pace(was, request.speed, clock.unix()))
    return SpeedAnswer(request.id, request.speed)


def _next_pace(latest: Pace, speed: float, unix: float) -> Pace:
    """It begins where `latest` will be, and after that one has begun."""
    epoch = max(unix + _NOTICE_S, latest.epoch + 0.001)
    return Pace(epoch, speed, latest.time_at(epoch))
