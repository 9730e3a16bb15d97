import json
import os
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator
from msgspec.structs import replace

from podfleet.cli.floors import export
from podfleet.errors import InputError
from podfleet.floors import generate, parse_map
from podfleet.floors.lif import parse_lif
from podfleet.floors.lif_writing import lif_bytes
from podfleet.scenario import build_floor, load_scenario
from tests.floors import random_map
from tests.processes import podfleet

CELLS = st.floats(0.05, 100)
GENERATED = st.builds(
    generate,
    block_rows=st.integers(1, 3),
    block_columns=st.integers(1, 2),
    hall_width=st.integers(2, 3),
    pick=st.integers(0, 3),
    replenish=st.integers(0, 2),
    chargers=st.integers(0, 20),
    cell_m=CELLS,
)
MAPS = st.integers().map(Random).map(random_map) | st.text("#.+^v<>SPRWC\n").map("{}.".format)
TYPED = st.builds(parse_map, MAPS, source=st.just("the test"), cell_m=CELLS)


def restricted(floor):
    return replace(floor, unloaded_only=floor.edges[::5], loaded_only=floor.edges[1::5], map_id="m")


@settings(max_examples=80)
@given(GENERATED | TYPED | TYPED.map(restricted))
def test_a_floor_reads_back_the_same(floor):
    draft = parse_lif(lif_bytes(floor, "test").decode(), source="the export")
    assert (draft.floor, draft.notes, draft.obstacle) == (floor, (), None)


def test_an_export_passes_the_official_schema(reference_data):
    schema = json.loads((reference_data / "floors" / "vdma-LIF.schema").read_bytes())
    floor = restricted(parse_map("W.C.+<<<P\nRSS.+>>>^", source="the test"))
    Draft7Validator(schema).validate(json.loads(lif_bytes(floor, "test")))


def test_the_command_writes_a_floor_that_needs_no_other_key_and_marks_its_queues(tmp_path):
    file = tmp_path / "demo.json"
    file.write_text("old")
    podfleet("floor", "export", "demo", file)
    floor = build_floor(load_scenario("lab", [f"floor.file={file}"]))
    assert floor == build_floor(load_scenario("demo"))
    assert file.read_text().count('"podfleet:queue pick-1"') == 12


def test_a_failed_export_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    file = tmp_path / "floor.txt"
    file.write_text("P.S")
    with pytest.raises(InputError, match="no node 'x'"):
        export("lab", file, ["floor.pick=x"])
    with pytest.raises(InputError, match="is what the floor is read from"):
        export("lab", file, [f"floor.file={file}"])
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        export("lab", file)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["P.S"]
