"""The real command, as a real process."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

PODFLEET = Path(sys.executable).with_name("podfleet")
PATIENCE_S = 240


def environment(**extra):
    """Without the developer's own broker and login."""
    return {k: v for k, v in os.environ.items() if not k.startswith("PODFLEET_")} | extra


def podfleet(*arguments, status=0, cwd=None, program=PODFLEET, **variables):
    done = subprocess.run(
        [program, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
        cwd=cwd,
        env=environment(**variables),
        stdin=subprocess.DEVNULL,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert status is None or done.returncode == status, done.stderr
    return done


def result_of(*arguments, **options):
    return json.loads(podfleet(*arguments, "--json", **options).stdout)


class Running:
    """A command in the background, with its output in files."""

    def __init__(self, folder, arguments, **variables):
        name = folder / f"{arguments[0]}-{time.monotonic_ns()}"
        self._out, self._err = name.with_suffix(".out"), name.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [PODFLEET, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=environment(**variables),
                cwd=folder,
                start_new_session=True,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def interrupt(self):
        """Press Ctrl-C, which reaches the whole process group, and return the exit status."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.wait()

    def wait(self):
        status = self.process.wait(PATIENCE_S)
        assert "Traceback" not in self.stderr, self.stderr
        return status


@contextmanager
def started(folder, *arguments, **variables):
    running = Running(folder, arguments, **variables)
    try:
        yield running
    finally:
        running.process.kill()
        running.process.wait()


def eventually(look):
    """Wait until `look` gives something true, and return that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found
