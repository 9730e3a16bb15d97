import pytest

from podfleet.errors import InputError
from podfleet.scenario import build_floor, floor_source, load_scenario
from podfleet.siting import lay_out
from protocol.floor import Role

MAP = "floor.map = 'P.P.R.S'"


def stations(floor):
    return [station.name for station in floor.stations]


def test_a_generated_floor_has_two_stations_of_each_kind_unless_told():
    scenario = load_scenario("merschformann")
    assert floor_source(scenario) == "the generated floor"
    assert stations(build_floor(scenario)) == ["pick-1", "pick-2", "replenish-1", "replenish-2"]
    other = load_scenario("merschformann", ["stations.pick=3", "stations.replenish=0"])
    assert stations(build_floor(other)) == ["pick-1", "pick-2", "pick-3"]


def test_a_file_wins_over_a_map_and_a_map_over_the_generator(write, tmp_path):
    path = write(MAP + "\nfloor.cell_m = 2")
    assert floor_source(load_scenario(path)) == f"the map in {path}"
    assert build_floor(load_scenario(path)).nodes[-1].x == 12
    (tmp_path / "a.txt").write_text("P.S")
    scenario = load_scenario(path, [f"floor.file={tmp_path / 'a.txt'}"])
    assert floor_source(scenario) == str(tmp_path / "a.txt")
    assert build_floor(scenario).nodes[-1].x == 4


def test_a_map_keeps_its_first_stations_and_the_others_become_floor(write):
    whole = build_floor(load_scenario(write(MAP)))
    fewer = build_floor(load_scenario(write(MAP), ["stations.pick=1"]))
    assert stations(whole) == ["pick-1", "pick-2", "replenish-1"]
    assert stations(fewer) == ["pick-1", "replenish-1"]
    assert fewer.having(Role.PICK) == (0,)
    assert fewer.edges == whole.edges


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("stations.pick=3", r"site\.toml: stations\.pick is 3, but the map has only 2"),
        ("floor.map=P.x", r"the map in --set floor\.map, line 1, column 3"),
        ("floor.file=absent.txt", r"absent\.txt: cannot read the file"),
    ],
)
def test_a_floor_that_cannot_be_built_names_its_source(write, override, message):
    with pytest.raises(InputError, match=message):
        build_floor(load_scenario(write(MAP), [override]))


@pytest.mark.parametrize(
    ("name", "overrides", "chargers"),
    [
        ("lab", [], 1),
        ("demo", ["battery.enabled=true"], 2),
        ("merschformann", [], 0),
        ("merschformann", ["battery.enabled=true"], 2),
        ("merschformann", ["battery.enabled=true", "robots.count=600"], 150),
    ],
)
def test_a_floor_has_chargers_for_its_fleet_and_nobody_starts_on_one(name, overrides, chargers):
    siting = lay_out(load_scenario(name, overrides))
    nodes = siting.site.floor.having(Role.CHARGER)
    assert len(nodes) == chargers
    assert set(nodes).isdisjoint([*siting.layout.bays, *siting.positions().values()])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (MAP, "no charger, which battery.enabled needs.* draw C cells"),
        ("floor.charger_count=0", "no charger.* raise floor.charger_count"),
        ("floor.charger_count=900", r"has room for \d+ chargers, not 900"),
    ],
)
def test_batteries_need_chargers_and_chargers_need_room(override, message):
    with pytest.raises(InputError, match=message):
        lay_out(load_scenario("demo", ["battery.enabled=true", override]))
