"""Planning waves ahead, for a scenario or the user's files."""

from podfleet.planning.waves import waves_of

__all__ = ["waves_of"]
