import pytest
from msgspec.structs import replace

from controller.traffic.check import FloorError, check_floor
from controller.traffic.layout import Layout
from podfleet.floors import generate, parse_map


def check(text, *, robots=1, pods=1, cell_m=1.0, clearance_m=0.47, starts=(), **more):
    floor = parse_map(text, source="the test", cell_m=cell_m)
    layout = Layout(floor, clearance_m, 0.45)
    check_floor(
        layout, robots=robots, pods=pods, starts={floor.index[name] for name in starts}, **more
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("P...\n#S##\n#S##", {}, "cannot reach storage place r3c2"),
        ("S..P.S\n#S####", {}, "cannot reach storage place r1c6"),
        ("S..>P\n#S###", {}, "cannot leave pick station r1c5"),
        ("P..>.\n#S###", {}, "a robot that enters cell r1c4 cannot get back"),
        ("P..SC\n#S###", {"batteries": True}, "cannot reach charger r1c5"),
        ("P..>C\n#S###", {"batteries": True}, "cannot leave charger r1c5"),
        ("P.C.S", {}, "cannot reach .* a charger"),
        ("P.C\n#S#", {"batteries": True, "clearance_m": 0.6}, "charger r1c3 would block cell r1c2"),
        ("P...", {}, "no storage place"),
        ("S...", {}, "no pick station"),
        ("PS", {}, "no aisle leads to pick station r1c1"),
        ("P..\n#SS", {"pods": 3}, "3 pods do not fit on 2 storage places"),
        ("P..\n#SS", {"cell_m": 0.8}, "would touch on storage place r2c2 and storage place r2c3"),
        ("P....\n#SSSS", {"robots": 3}, "3 robots need 4 .* the floor has 4 in all"),
        ("P....\n#SSSS", {"robots": 2, "pods": 2}, "2 robots need 3 .* 2 pods leave 2"),
        ("P....\n#SSSS", {"robots": 2, "clearance_m": 0.6}, "r2c2 and 3 more .* needs 1.2 m"),
        ("P..#.\n#S###", {"starts": ["r1c5"]}, "starts on cell r1c5 is shut in"),
        ("P..\n#S#", {"starts": ["r1c2", "r1c3"], "clearance_m": 0.6}, "r1c2 .* too close"),
    ],
)
def test_a_floor_that_cannot_work_is_refused_naming_the_cell(text, options, message):
    with pytest.raises(FloorError, match=message):
        check(text, **options)


def test_the_smallest_floor_for_a_fleet_is_accepted_and_one_more_robot_is_not():
    check("P.....\n#SSSWW", robots=3)
    with pytest.raises(FloorError):
        check("P.....\n#SSSWW", robots=4)


def test_the_papers_queues_hold_twelve_and_have_a_direct_lane_of_four():
    floor = generate(block_rows=13, block_columns=13, hall_width=6, pick=2, replenish=2, cell_m=1)
    layout = Layout(floor, 0.47, 0.45)
    check_floor(layout, robots=8, pods=1149)
    assert {(len(queue.nodes), queue.direct) for queue in layout.queues.values()} == {(12, 4)}
    assert not layout.dead_ends
    assert not layout.near


@pytest.mark.parametrize(
    ("key", "who"), [("unloaded_only", "a loaded"), ("loaded_only", "an empty")]
)
def test_a_load_restriction_that_cuts_a_place_off_is_named(key, who):
    floor = replace(parse_map("P..S", source="the test"), **{key: ((2, 3),)})
    with pytest.raises(FloorError, match=f"{who} robot cannot reach .* r1c4 .* load restriction"):
        check_floor(Layout(floor, 0.47, 0.45), robots=1, pods=1)
