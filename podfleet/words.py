"""Values from the bus, as short plain text."""

from broker.throttle import printable as printable


def clock_time(seconds: float) -> str:
    if not 0 <= seconds <= 1e10:
        return "?:??:??"
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
