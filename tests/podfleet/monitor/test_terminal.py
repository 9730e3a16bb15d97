"""`watch` in a process of its own, on a real pseudo-terminal."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pyte
import pytest

termios = pytest.importorskip("termios")

USUAL = {"LC_ALL": "", "TERM": "xterm-256color"}
ENTER, LEAVE = b"\x1b[?1049h", b"\x1b[?1049l"
PROGRAM = """
import asyncio, logging, signal, sys
from agents.context import log
from podfleet.monitor import watch
from tests.podfleet.monitor.stage import BROKER, TOPICS, Stage

async def main():
    logging.basicConfig(format="logged: %(message)s")
    loop, ends = asyncio.get_running_loop(), []
    for turns in sys.argv[2:]:
        watching = asyncio.create_task(watch(Stage().start(), TOPICS, broker=BROKER))
        loop.add_signal_handler(signal.SIGTERM, watching.cancel)
        for _ in range(int(turns)):
            await asyncio.sleep(0)
        if sys.argv[1] == "cancel":
            watching.cancel()
        else:
            log.warning("mind the gap")
        await asyncio.wait([watching])
        assert loop.get_task_factory() is None
        ends.append("cancelled" if watching.cancelled() else f"returned {watching.result()}")
    log.warning(", ".join(ends))

asyncio.run(main())
"""


class Terminal:
    def __init__(self):
        self.keyboard, self.line = os.openpty()
        termios.tcsetwinsize(self.line, (24, 80))
        self.modes = termios.tcgetattr(self.line)
        self.output, self.screen = b"", pyte.Screen(80, 24)
        self._stream = pyte.ByteStream(self.screen)

    def start(self, *arguments, **environment):
        self.process = subprocess.Popen(
            [sys.executable, "-c", PROGRAM, *arguments],
            stdin=self.line,
            stdout=self.line,
            stderr=self.line,
            cwd=Path(__file__).parents[3],
            env=os.environ
            | {"COLUMNS": "80", "LINES": "24", "PYTHONUTF8": "1"}
            | USUAL
            | environment,
        )

    def wait_for(self, words):
        while words not in "\n".join(self.screen.display):
            assert select.select([self.keyboard], [], [], 60)[0], "\n".join(self.screen.display)
            data = os.read(self.keyboard, 2**16)
            self.output += data
            self._stream.feed(data)

    def assert_restored(self):
        assert self.process.wait(60) == 0
        assert termios.tcgetattr(self.line) == self.modes
        assert self.output.count(ENTER) == self.output.count(LEAVE)
        assert not self.screen.cursor.hidden
        assert b"Traceback" not in self.output


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    terminal.process.kill()
    terminal.process.wait()
    os.close(terminal.keyboard)
    os.close(terminal.line)


@pytest.mark.parametrize("key", [b"\x03", None], ids=["ctrl-c", "cancelled"])
def test_however_it_ends_the_terminal_and_the_log_are_restored(terminal, key):
    terminal.start("log", "1", **({} if key else {"LC_ALL": "C", "NO_COLOR": "1"}))
    terminal.wait_for("backlog 40")
    terminal.wait_for("mind the gap")
    assert b"logged:" not in terminal.output
    assert (terminal.output.isascii(), b"38;" not in terminal.output) == (not key, not key)
    if key:
        os.write(terminal.keyboard, key)
    else:
        terminal.process.send_signal(signal.SIGTERM)
    terminal.wait_for("logged: returned None" if key else "logged: cancelled")
    terminal.assert_restored()


def test_a_run_that_ends_while_the_monitor_starts_leaves_the_terminal_sound(terminal):
    terminal.start("cancel", "1", "3", "10")
    terminal.wait_for("logged: cancelled, cancelled, cancelled")
    terminal.assert_restored()
