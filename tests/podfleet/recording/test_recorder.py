import json
import logging
import os
import resource
import threading

import pytest
from mcap.reader import make_reader

from podfleet.errors import InputError
from podfleet.recording import disk, open_recording, writer
from podfleet.recording.comparing import recounted_result
from podfleet.recording.recorder import recorded
from podfleet.running import run_simulation
from tests.podfleet.recording.support import counted_part, record_beside, recounted
from tests.podfleet.test_security import lab as lab
from tests.processes import eventually, result_of, started
from tests.sites import setup_of


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("podfleet"), "propagate", True)
    return caplog


def test_junk_and_floods_of_topics_neither_break_nor_bloat_it(tmp_path):
    junk = [b"", b"\xff\x00", b"[1]", b'{"a":"\xff"}', b'{"a":' * 50_000, os.urandom(2**21)]

    async def vandal(context):
        await context.clock.sleep(1)
        for payload in junk:
            context.bus.publish("uagv/v2/podfleet/r1/visualization", payload)
        for number in range(3000):
            context.bus.publish(f"podfleet/v1/main/x/{number}", b"{}")
        for _ in range(4500):
            context.bus.publish("podfleet/v1/main/x/0", b"\0" * 5000)

    path = tmp_path / "r.mcap"
    result = record_beside(vandal, setup_of("lab", virtual=True), path, 60)
    assert recounted(path).to_dict() == counted_part(result)
    with open_recording(path) as recording:
        kept = [m.payload for _, m in recording.messages(["uagv/v2/+/+/visualization"])]
        assert kept == [payload[:1024] for payload in junk]
        others = [m.topic for _, m in recording.messages(["podfleet/v1/main/x/+"])]
        assert len(set(others)) == writer.MAX_OTHER_TOPICS
        assert recording.left_out == 7500 - len(others) > 3000
    with path.open("rb") as file:
        assert all(
            json.loads(m.data.decode()) is not None for *_, m in make_reader(file).iter_messages()
        )


def test_a_file_that_exists_is_kept_and_a_run_that_never_begins_leaves_none(tmp_path):
    setup, path = setup_of("lab", virtual=True), tmp_path / "r.mcap"
    with pytest.raises(OSError, match="no broker"), recorded(setup, path):
        raise OSError("no broker")
    assert not path.exists()
    path.write_text("precious")
    with pytest.raises(InputError, match="it exists"):
        run_simulation(setup, duration_s=1, record=path)
    assert path.read_text() == "precious"
    with pytest.raises(InputError, match="there is no folder"):
        run_simulation(setup, duration_s=1, record=tmp_path / "no" / "r.mcap")


def test_a_run_that_fails_leaves_a_recording_without_a_result(tmp_path):
    with pytest.raises(ExceptionGroup):
        record_beside(failing, setup_of("lab", virtual=True), tmp_path / "r.mcap", 60)
    with open_recording(tmp_path / "r.mcap") as recording:
        assert (recording.complete, recording.result, recording.end_s) == (True, None, 30)


async def failing(context):
    await context.clock.sleep(30)
    raise ZeroDivisionError


def test_a_full_disk_ends_the_recording_and_not_the_run(tmp_path, monkeypatch, warnings):
    monkeypatch.setattr(writer, "_CHUNK_BYTES", 20_000)
    setup, limits = setup_of("lab", virtual=True), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, limits[1]))
    try:
        result = run_simulation(setup, duration_s=120, record=tmp_path / "r.mcap")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result.duration_s, result.failures) == (120, ())
    assert "r.mcap ends here (File too large). The run goes on" in warnings.text
    with open_recording(tmp_path / "r.mcap") as recording:
        assert not recording.complete
        assert 0 < recounted_result(recording)["duration_s"] < 120


def test_a_disk_that_hangs_holds_nobody_up(tmp_path, monkeypatch, warnings):
    awake, store = threading.Event(), disk.Disk._store
    monkeypatch.setattr(disk.Disk, "_store", lambda *given: awake.wait() and store(*given))
    monkeypatch.setattr(disk, "MAX_UNWRITTEN_BYTES", 1000)
    slow = disk.Disk(tmp_path / "r.mcap", patient=False)
    for _ in range(20):
        slow.write(bytes(100))
        slow.flush()
    assert "the disk is too slow" in warnings.text
    awake.set()
    slow.close()


@pytest.mark.mosquitto
def test_a_real_time_run_is_recounted_exactly_and_its_login_stays_out(lab, tmp_path):
    path, swap = tmp_path / "r.mcap", '--set=swaps={"70s"="greedy"}'
    options = "--speed", 60, "--duration", 150, swap, "--record", path
    result = result_of("run", "lab", *options, **lab.as_("run"))
    assert result["units_picked"] > 0
    with open_recording(path) as recording:
        assert recounted_result(recording) == result
        heard = b"".join(m.topic.encode() + m.payload for _, m in recording.messages())
    assert b"orders/completed" in heard
    assert not any(secret.encode() in heard + path.read_bytes() for secret in lab.secrets())


def test_after_kill_9_a_dispatchers_recording_opens_up_to_the_cut(embedded, tmp_path):
    path = tmp_path / "r.mcap"

    def recorded_s():
        try:
            with open_recording(path) as recording:
                return recording.last_status() and recording.last_status().measures.duration_s
        except InputError:
            return None

    with started(tmp_path, "dispatcher", "lab", "--broker", embedded.url, "--record", path):
        seen_s = eventually(recorded_s)
    with open_recording(path) as recording:
        assert (recording.complete, recording.result) == (False, None)
        assert recounted_result(recording)["duration_s"] == recording.end_s >= seen_s - 1e-9
