"""Playing a recording: its keys, its seeks, and the command on a real pseudo-terminal."""

import os
import subprocess
from dataclasses import replace

import pytest

from podfleet import running
from podfleet.monitor import replay_view
from podfleet.monitor.replay import Player
from podfleet.monitor.replay_view import Replay
from podfleet.recording import open_recording, writer
from podfleet.recording.recorder import Recorder
from podfleet.running import run_simulation
from tests.podfleet.monitor.console import shown
from tests.podfleet.monitor.test_terminal import USUAL
from tests.podfleet.monitor.test_terminal import terminal as terminal
from tests.podfleet.recording.support import SAMPLE, records
from tests.processes import PODFLEET, environment
from tests.sites import setup_of


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Five minutes of the lab in many small chunks, with a swap in the middle."""
    path = tmp_path_factory.mktemp("replay") / "r.mcap"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "_CHUNK_BYTES", 20_000)
        run_simulation(setup_of("lab", "swaps.150s=random"), duration_s=300, record=path)
    return path


@pytest.fixture
def replay(path):
    with open_recording(path) as recording:
        yield Replay(recording)


def seen(replay):
    return replay.status, replay.robots(), replay.verdict, replay.online


def test_a_seek_either_way_shows_what_playing_there_shows(replay, monkeypatch):
    played = {}
    for _ in range(40):
        replay.play(7.5)
        played[replay.now_s] = seen(replay)
    assert len({repr(robots) for _, robots, *_ in played.values()}) > 10
    monkeypatch.setattr(replay_view, "_READ_THROUGH_S", 10)
    for time_s in (292.5, 7.5, 150, 157.5, 300, 82.5, 75):
        replay.seek(time_s)
        assert seen(replay) == played[time_s]


def test_it_plays_at_its_speed_stops_at_the_runs_result_and_then_starts_again(replay):
    replay.play(0.5)
    assert replay.alerts() == []
    replay.change_speed(faster=True)
    replay.play(3)
    replay.toggle()
    replay.play(100)
    assert replay.now_s == 6.5
    replay.toggle()
    replay.play(1000)
    assert (replay.now_s, replay.is_playing, replay.trouble()) == (300, False, None)
    assert replay.status.measures.units_picked == replay.recording.result["units_picked"] > 0
    replay.toggle()
    assert (replay.now_s, replay.is_playing, replay.status.measures.units_picked) == (0, True, 0)


def test_the_end_shows_the_last_status_and_verdict_though_they_came_later(tmp_path, monkeypatch):
    cut, result_of = Recorder.cut, running._result

    def cut_as_in_real_time(recorder, status):
        recorder._now = lambda: status.measures.duration_s + 0.001
        cut(recorder, status)

    def audited(*given):
        return replace(result_of(*given), stock_error=3, failures=("3 units are missing",))

    monkeypatch.setattr(Recorder, "cut", cut_as_in_real_time)
    monkeypatch.setattr(running, "_result", audited)
    result = run_simulation(setup_of("lab"), duration_s=43, record=tmp_path / "r.mcap")
    with open_recording(tmp_path / "r.mcap") as recording:
        replay = Replay(recording)
        replay.seek(100)
        assert replay.status.measures.duration_s == result.duration_s == 43
        assert (replay.verdict.stock_error, replay.alerts()) == (3, ["3 units are missing"])
        replay.seek(42)
        assert (replay.status.measures.duration_s, replay.verdict.stock_error) == (40, 0)


async def test_keys_pause_step_seek_and_change_the_speed(replay):
    async with shown(Player(replay)) as screen:
        await screen.showing("playing 0:00:00", "Space pause")
        await screen.after(["space"], "paused  0:00:00", "Space play")
        await screen.after(["space", *"...,"], "paused  0:00:02")
        await screen.after("]]][", "paused  0:02:02")
        await screen.after(">><", "paused  0:02:32")
        await screen.after("fffs", "at 5×")
        units = replay.recording.result["units_picked"]
        text = await screen.after(["end"], "the end 0:05:00", f"{units} units")
        bar = next(line for line in text.splitlines() if "the end" in line).split()[3]
        assert bar.index("│") == pytest.approx(len(bar) / 2, abs=1)
        await screen.after(["home"], "paused  0:00:00", " 0 units")
        await screen.after("?", "go to a time that you type", without="swap a rule")


async def test_a_typed_time_is_gone_to_or_refused_in_words(replay):
    async with shown(Player(replay, ascii_only=True)) as screen:
        assert (await screen.after([*"t1:30", "enter"], "playing 0:01:30")).isascii()
        await screen.after([*"t4m", "enter"], "playing 0:04:00")
        await screen.after([*"t[/]q", "enter"], "[/]q", "That is no time")
        await screen.after([*["backspace"] * 4, *"1h", "enter"], "from 0:00:00 to 0:05:00")
        await screen.after(["escape"], "playing 0:04:00", without="go to a time")


def test_a_cut_and_a_damaged_place_are_told_and_the_rest_plays(path, tmp_path):
    data = path.read_bytes()
    chunks = [at for opcode, at, _ in records(data) if opcode == 6]
    with open_recording(path) as whole:
        used = [set(chunk.channels) for chunk in whole._container.chunks]
    # One that brings a new channel is needed to open the file.
    plain = (n for n in range(len(used) // 4, len(used)) if used[n] <= set().union(*used[:n]))
    at = chunks[next(plain)] + 100
    (tmp_path / "x.mcap").write_bytes(data[:at] + b"oops" + data[at + 4 : chunks[-3]])
    with open_recording(tmp_path / "x.mcap") as recording:
        replay = Replay(recording, speed=10)
        while replay.is_playing:
            replay.play(1)
        assert "damaged here" in replay.trouble()
        assert 0 < replay.now_s < 150
        replay.seek(200)
        assert (replay.trouble(), replay.status.measures.duration_s) == (None, 200)
        replay.seek(300)
        assert replay.now_s < 300
        assert replay.trouble() == "the recording was cut off here"


def test_the_command_plays_in_a_terminal_and_leaves_it_sound(terminal):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.line)
    variables = environment(COLUMNS="80", LINES="24", PYTHONUTF8="1", **USUAL)
    command = ["sh", "-c", '"$0" replay "$1" --speed 1000; echo exit $?', PODFLEET, SAMPLE]
    terminal.process = subprocess.Popen(command, **streams, env=variables)
    terminal.wait_for("the end 0:02:00")
    os.write(terminal.keyboard, b"[,")
    terminal.wait_for("paused  0:00:59")
    os.write(terminal.keyboard, b"q")
    terminal.wait_for("exit 0")
    terminal.assert_restored()
