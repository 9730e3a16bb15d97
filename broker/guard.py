"""A script that runs a broker in a temporary folder until its own standard input closes.

That happens however the parent ends, SIGKILL included, so neither the server nor its folder is
left behind. Its arguments are the command, in which {config} and {folder} stand for those paths.
The first line of its input is the configuration as a JSON string, since it may hold a password.
"""

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def _die_with_the_guard() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _kill_at_end_of_input(server: subprocess.Popen[bytes]) -> None:
    os.read(sys.stdin.fileno(), 1)
    server.kill()


def main(*command: str) -> None:
    with tempfile.TemporaryDirectory(prefix="podfleet-broker-") as folder:
        path = Path(folder, "broker.conf")
        path.write_text(json.loads(sys.stdin.buffer.readline() or '""'), encoding="utf-8")
        places = {"{config}": str(path), "{folder}": folder}
        try:
            server = subprocess.Popen(
                [places.get(word, word) for word in command],
                stdin=subprocess.DEVNULL,
                preexec_fn=None if sys.platform == "win32" else _die_with_the_guard,
            )
        except OSError as error:
            sys.exit(str(error))
        signal.signal(signal.SIGTERM, lambda *_: server.kill())
        threading.Thread(target=_kill_at_end_of_input, args=[server], daemon=True).start()
        server.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
