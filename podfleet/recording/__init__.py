"""Recordings: a run's messages in an MCAP file, and its measures counted again from them."""

from podfleet.recording.reader import Recording, open_recording
from podfleet.recording.recounting import Recount, recount

__all__ = ["Recording", "Recount", "open_recording", "recount"]
