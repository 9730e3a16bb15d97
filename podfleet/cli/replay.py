"""The command that plays a recording."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from podfleet.cli import options
from podfleet.cli.output import CsvFile, finish
from podfleet.cli.watching import AsciiOnly
from podfleet.errors import InputError
from podfleet.words import clock_time, counted, printable

if TYPE_CHECKING:
    from podfleet.recording import Recording


def replay(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording that --record has made.")],
    speed: options.Speed = None,
    headless: Annotated[
        bool, Option("--headless", help="Play nothing, and print the recounted result.")
    ] = False,
    ascii_only: AsciiOnly = False,
    as_json: options.AsJson = False,
    csv: CsvFile = None,
) -> None:
    """Play a recording in the console, with pause, step, seek and speed.

    With --headless, --json or --csv, or without a terminal, it counts the run's measures again
    from the recorded events, prints them, and says if they differ from the run's own.

    Example: podfleet replay run.mcap --speed 10
    """
    from podfleet.recording import open_recording
    from podfleet.recording.comparing import recounted_result

    if speed is not None and not 0.001 <= speed <= 1_000_000:
        raise InputError("--speed must be from 0.001 to 1,000,000")
    streams = (sys.stdin, sys.stdout, sys.stderr)
    with open_recording(file) as recording:
        if not (headless or as_json or csv) and all(each and each.isatty() for each in streams):
            from podfleet.monitor.replay import play

            play(recording, speed=speed or 1.0, ascii_only=ascii_only)
            return
        result = recounted_result(recording)
        for note in _notes(recording):
            print(f"podfleet: {printable(note, 1000)}", file=sys.stderr)
    finish(result, as_json=as_json, csv=csv)


def _notes(recording: "Recording") -> list[str]:
    notes = []
    if recording.result is None:
        how = "the run failed" if recording.complete else f"{recording.path} was cut off"
        notes.append(f"{how} at {clock_time(recording.end_s)}, so it has no result to compare with")
    if recording.left_out:
        left_out = counted(recording.left_out, "message")
        notes.append(f"the recording leaves out {left_out} of junk or on others' topics")
    return notes
