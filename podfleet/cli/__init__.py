"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import io
import logging
import signal
import sys

from podfleet.errors import InputError, RunError


def main() -> None:
    """Exit with 0 when done, 1 when a run failed, and 2 on bad input."""
    # A pipe on Windows has a code page that lacks the floor's symbols and users' SKUs.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # Messages make many short-lived objects and no cycles, so frequent collections find nothing.
    gc.set_threshold(20_000, 20, 20)
    # Being told to end is a Ctrl-C, so that workers are cleared away. Runs handle both themselves.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logger = logging.getLogger("podfleet")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    try:
        from podfleet.cli.app import app

        app(prog_name="podfleet")
    except (InputError, RunError) as error:
        print(f"podfleet: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    except (RuntimeError, ImportError) as error:
        # Python wraps a Ctrl-C that lands in a class definition or an extension's import.
        if not isinstance(error.__cause__, KeyboardInterrupt):
            raise
        sys.exit(130)
