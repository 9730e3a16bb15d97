from contextlib import suppress

import pytest

from podfleet.cli.floors import show
from podfleet.errors import InputError
from tests.processes import podfleet


def test_a_bare_file_is_drawn_with_what_it_lacks_and_a_scenario_with_it_is_refused(tmp_path):
    file = tmp_path / "floor"
    file.write_text("P..\n...")
    alone = podfleet("floor", "show", file)
    assert "Not yet a warehouse" in alone.stdout
    within = podfleet("floor", "show", "--set", f"floor.file={file}", status=2)
    assert alone.stdout.startswith(within.stdout)
    assert "no storage place. Name nodes in floor.storage" in within.stderr


def test_a_bare_file_takes_keys_and_a_scenario_is_told_from_it_by_content(tmp_path, capsys):
    file = tmp_path / "floor"
    file.write_text("P..\n...")
    show(str(file), ["floor.storage=r2c3"])
    assert capsys.readouterr().out.endswith("1 storage places, stations: 1 pick, 0 replenishment\n")
    file.write_text("floor.map = 'P.S'\nrobots.count = 1")
    show(str(file))
    assert "1 pods, 1 robots" in capsys.readouterr().out


def test_robots_that_wait_for_an_outside_one_are_drawn_where_they_would_start(capsys):
    show("lab", ["robots.count=2", "robots.outside={'acme/7'={}}"])
    drawing, _, words = capsys.readouterr().out.partition("\n\n")
    assert (drawing.count("○"), "■" in drawing) == (2, True)
    assert "clear of 'acme/7'" in words


def test_every_published_floor_is_drawn_alone_and_in_a_scenario(reference_data, capsys):
    files = sorted((reference_data / "floors").rglob("*.json"))
    files += [reference_data / "maps" / "random-32-32-20.map"]
    assert len(files) > 20
    for file in files:
        show(str(file))
        drawing, _, words = capsys.readouterr().out.partition("\n\n")
        assert drawing.count("•") + drawing.count("·") >= 2, file
        assert "no storage place and no pick" in words or "Set floor.vehicle_type" in words, file
        with suppress(InputError):
            show("demo", [f"floor.file={file}"])
        assert capsys.readouterr().out.startswith(drawing), file


def test_a_published_warehouse_map_works_as_it_is(reference_data, capsys):
    show("demo", [f"floor.file={reference_data / 'maps' / 'warehouse_small.map'}"])
    assert "360 storage places, 306 pods, 14 robots" in capsys.readouterr().out


def test_the_schema_is_not_taken_for_a_floor(reference_data):
    with pytest.raises(InputError, match="is a JSON schema"):
        show(str(reference_data / "floors" / "vdma-LIF.schema"))
