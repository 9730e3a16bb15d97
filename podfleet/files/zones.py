"""The time zone that the user names for times that give no offset."""

from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from podfleet.errors import InputError
from podfleet.files.dates import zone_offset
from podfleet.files.text import quoted

_SYNONYMS = {"MEZ": "CET", "MESZ": "CEST"}


def local_zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    if (fixed := zone_offset(name)) is not None:
        return timezone(timedelta(seconds=fixed))
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"--columns: {quoted(name)} is no time zone. Write one like Europe/Berlin or +01:00."
        ) from None


@lru_cache(2**17)
def ahead_s(zone: tzinfo, minute: int, name: str = "") -> int:
    """The seconds that the zone is ahead of UTC, by the minute on its own clocks.

    A `name` such as CET tells the two apart where an hour repeats. If the zone does not go by it
    at that time, this is a `LookupError`.
    """
    days = min(max(minute / 1440 - 1, 1), date.max.toordinal() - 2)
    first = datetime.min + timedelta(minutes=round(days * 1440))
    for moment in (first, first.replace(fold=1)):
        if not name or zone.tzname(moment) == _SYNONYMS.get(name, name):
            return round((zone.utcoffset(moment) or timedelta()).total_seconds())
    raise LookupError(name)
