import json
import random
import struct

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from podfleet.errors import InputError
from podfleet.recording import container, open_recording, recount, writer
from podfleet.recording.comparing import recounted_result
from podfleet.running import run_simulation
from tests.podfleet.recording.support import SAMPLE, counted_part, records, recounted
from tests.sites import setup_of

CHUNK = 6
STATUS = "podfleet/v1/main/status"


@pytest.fixture(scope="module")
def chunky(tmp_path_factory):
    """A recording in many small chunks."""
    path = tmp_path_factory.mktemp("chunky") / "r.mcap"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "_CHUNK_BYTES", 10_000)
        run_simulation(setup_of("lab", virtual=True), duration_s=60, record=path)
    return path


def saved(tmp_path, data):
    (tmp_path / "x.mcap").write_bytes(data)
    return tmp_path / "x.mcap"


def everything(path):
    with open_recording(path) as recording:
        return list(recording.messages()), recounted_result(recording)


def test_a_recording_in_format_1_still_opens():
    with open_recording(SAMPLE) as recording:
        assert (recording.complete, recording.start_s, recording.end_s) == (True, 0, 120)
        assert (recording.site.scenario, recording.scenario["seed"]) == ("lab", 1)
        assert recount(recording).to_dict() == counted_part(recording.result)
        statuses = list(recording.statuses())
        assert {status.measures.duration_s for status in statuses} == set(range(0, 121, 5))
        assert statuses[-1].measures.units_picked == recording.result["units_picked"] > 0


def test_the_mcap_library_reads_the_same_through_the_index(chunky):
    with chunky.open("rb") as file, open_recording(chunky) as recording:
        reader = make_reader(file, validate_crcs=True)
        theirs = list(reader.iter_messages())
        assert all(index.message_index_offsets for index in reader.get_summary().chunk_indexes)
        ours = list(recording.messages(["#", "podfleet/receipts"]))
    assert [(m.log_time / 1e9, c.topic, m.data) for _, c, m in theirs] == [
        (time_s, m.topic, m.payload) for time_s, m in ours
    ]
    assert {(s.encoding, c.message_encoding) for s, c, _ in theirs} == {("jsonschema", "json")}
    assert all(isinstance(json.loads(m.data), dict) for *_, m in theirs)
    retained = {m.topic: m.retain for _, m in ours}
    assert (retained[STATUS], retained["uagv/v2/podfleet/r1/state"]) == (True, False)


def test_a_seek_finds_what_reading_through_finds_and_unpacks_little(chunky, monkeypatch):
    with open_recording(chunky) as recording:
        every = list(recording.messages())
        for at_s in (0, 0.5, 17, 30, 59.9, 100):
            span = [each for each in every if at_s <= each[0] <= at_s + 5]
            assert list(recording.messages(None, at_s, at_s + 5)) == span
            last = {m.topic: (t, m) for t, m in every if t <= at_s}
            assert set(recording.latest(["#"], at_s)) == set(last.values())
        unpacked, unpack = [], container.Container._unpack
        monkeypatch.setattr(
            container.Container, "_unpack", lambda *a: unpacked.append(1) or unpack(*a)
        )
        assert recording.latest([STATUS, "podfleet/v1/main/clock"], 42)[1][0] == 40
    assert len(unpacked) <= 3 < sum(op == CHUNK for op, *_ in records(chunky.read_bytes())) / 3


def test_a_file_cut_anywhere_opens_up_to_its_last_whole_chunk(chunky, tmp_path):
    data, (every, _) = chunky.read_bytes(), everything(chunky)
    parts, picks = list(records(data)), recounted(chunky).picks
    assert picks
    begun, ended = (at + length for opcode, at, length in parts if opcode == 0x0C)
    chunks = [
        (at + n, struct.unpack_from("<Q", data, at + 8)[0]) for op, at, n in parts if op == CHUNK
    ]
    near = [
        end + step for end in (8, begun, chunks[0][0], chunks[4][0], ended) for step in (-1, 0, 10)
    ]
    for size in [*near, *range(1, len(data), len(data) // 40), len(data) - 1]:
        path = saved(tmp_path, data[:size])
        if size < begun:
            with pytest.raises(InputError, match="cut off before the run began"):
                everything(path)
            continue
        last_s = max((end_ns / 1e9 for end, end_ns in chunks if end <= size), default=0)
        with open_recording(path) as recording:
            assert recording.complete == (size >= ended) == (recording.result is not None)
            messages = list(recording.messages())
            counted = recount(recording)
        assert counted.measures.duration_s == min(last_s, 60)
        assert {pick for pick in picks if pick[0] < last_s} <= set(counted.picks)
        assert messages == every[: len(messages)]
        assert len(messages) >= sum(time_s < last_s for time_s, _ in every)


def test_zeros_after_a_power_cut_are_the_end(chunky, tmp_path):
    data = chunky.read_bytes()
    at = [at - 9 for opcode, at, _ in records(data) if opcode == CHUNK][5]
    assert everything(saved(tmp_path, data[:at] + bytes(4096))) == everything(
        saved(tmp_path, data[:at])
    )


def foreign(tmp_path, **options):
    with (tmp_path / "other.mcap").open("wb") as file:
        other = Writer(file, **options)
        other.start("ros2")
        other.add_message(other.register_channel("/scan", "cdr", 0), 1, b"x", 1)
        other.finish()
    return (tmp_path / "other.mcap").read_bytes()


def test_what_is_no_recording_is_refused_in_words(tmp_path):
    data = SAMPLE.read_bytes()
    at = next(at for opcode, at, _ in records(data) if opcode == CHUNK)

    def with_(offset, new):
        return data[:offset] + new + data[offset + len(new) :]

    version = data.index(b"version\x01\0\0\x001") + 11
    for content, words in [
        (b"", "is empty"),
        (b"order,sku\n1,2\n", "is not a recording"),
        (foreign(tmp_path), "not a recording of podfleet's"),
        (foreign(tmp_path, use_chunking=False), "not a recording of podfleet's"),
        (with_(version, b"2"), "has format 2, .* Upgrade"),
        (with_(at - 8, struct.pack("<Q", 2**62)), "record at byte .* claims 4,611,"),
        (with_(at + 16, struct.pack("<Q", 2**40)), "chunk at byte .* claims 1,099,"),
        (with_(at + 16, struct.pack("<Q", 10)), "fails its checksum"),
        (with_(at + 500, b"oops"), "damaged: the chunk at byte"),
        (data.replace(b'"start_s":0.0,"site"', b'"start_s":"?","site"'), "its start cannot be"),
    ]:
        with pytest.raises(InputError, match=rf"x\.mcap .*{words}"):
            everything(saved(tmp_path, content))
    for path, words in [(tmp_path, "is not a file"), (tmp_path / "none", "cannot be read")]:
        with pytest.raises(InputError, match=words):
            everything(path)


def test_damage_anywhere_is_refused_or_leaves_the_messages_as_they_were(chunky, tmp_path):
    data, draw = chunky.read_bytes(), random.Random(1)
    every, refused = everything(chunky)[0], 0
    heads = [at for opcode, at, _ in records(data) if opcode in (CHUNK, 7, 0x0C)]
    for _ in range(60):
        at = draw.choice([draw.randrange(len(data)), draw.choice(heads) + draw.randrange(-9, 30)])
        damaged = data[:at] + bytes([data[at] ^ 1 << draw.randrange(8)]) + data[at + 1 :]
        try:
            assert everything(saved(tmp_path, damaged))[0] == every
        except InputError:
            refused += 1
    assert refused > 15


def test_a_chunk_that_passes_for_another_record_is_not_lost_in_silence(chunky, tmp_path):
    data = chunky.read_bytes()
    at = [at - 9 for opcode, at, _ in records(data) if opcode == CHUNK][3]
    for opcode in set(range(17)) - {CHUNK}:
        with pytest.raises(InputError, match="damaged"):
            everything(saved(tmp_path, data[:at] + bytes([opcode]) + data[at + 1 :]))
