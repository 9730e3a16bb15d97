"""Outside vehicles and their profiles."""

import re
import tomllib
from math import pi

import pytest

from podfleet.errors import InputError
from podfleet.scenario import admit, load_scenario, outside_spec, robot_specs
from podfleet.scenario.fleet_settings import ProfileSettings
from protocol.warehouse import Facts
from tests.podfleet.scenario.test_docs import DOCS

PAGE = (DOCS / "profiles.md").read_text(encoding="utf-8")


def test_the_pages_example_gives_the_vehicle_that_it_describes(write):
    example = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    spec = robot_specs(load_scenario(write(example)))[-1]
    assert (spec.manufacturer, spec.serial, spec.profile.version) == ("acme", "7", "2.0")
    assert spec.profile.frame.to_floor(1, 0, 0) == pytest.approx((1.5, 1, pi / 2))
    lift = spec.profile.pick.action("a", "HARD", "p4")
    assert [(p.key, p.value) for p in lift.action_parameters] == [
        ("height", 0.05),
        ("loadId", "p4"),
    ]
    assert spec.profile.drop.action("b", "HARD", "p4").action_parameters is None


def test_every_key_of_a_profile_is_documented_with_its_real_default():
    documented = {}
    for keys, defaults in re.findall(r"^\| (`.+?`) \| (.+?) \|.*\|$", PAGE, re.MULTILINE):
        keys, values = re.findall("`(.+?)`", keys), re.findall('`(".*?"|[\\d.]+|false)`', defaults)
        values = values * len(keys) if len(values) == 1 else values or [None] * len(keys)
        for key, value in zip(keys, values, strict=True):
            documented[key] = value and tomllib.loads(f"v = {value}")["v"]
    assert documented == ProfileSettings().model_dump()


def test_a_profile_wins_over_the_factsheet_and_that_over_the_scenario():
    overrides = ["robots.outside.acme/7.profile=mine", "profiles.mine.speed=0.2"]
    spec = outside_spec(load_scenario("lab", [*overrides, "robots.deceleration=0.9"]), "acme/7")
    limits = spec.limits_given(Facts(radius_m=0.21, speed=2.0))
    assert (limits.speed, limits.radius_m, limits.deceleration) == (0.2, 0.21, 0.9)


def test_a_profile_takes_from_its_base_only_what_it_leaves_out():
    overrides = ["profiles.mine.base=vda-5050-lib", "profiles.mine.simulated=false"]
    profile = outside_spec(admit(load_scenario("lab", overrides), ["a/1=mine"]), "a/1").profile
    assert (profile.version, profile.instant_actions_key) == ("2.0", "instantActions")
    assert not profile.simulated


@pytest.mark.parametrize(
    ("overrides", "prefix"),
    [
        ([], "uagv/v2"),
        (["profiles.p.version=3.0"], "vda5050/v3"),
        (["profiles.p.version=3.0", "bus.robot_prefix=hall/a"], "hall/a"),
        (["profiles.p.prefix=own", "bus.robot_prefix=hall/a"], "own"),
    ],
)
def test_the_prefix_follows_the_version_unless_one_is_given(overrides, prefix):
    scenario = admit(load_scenario("lab", ["profiles.p.speed=1", *overrides]), ["a/1=p"])
    assert outside_spec(scenario, "a/1").profile.prefix == prefix


def test_admitting_a_declared_vehicle_again_keeps_what_the_scenario_says_of_it():
    declared = ["robots.outside.a/1.absent=true", "robots.outside.a/1.profile=vda-5050-lib"]
    specs = robot_specs(admit(load_scenario("lab", declared), ["a/1", "a/2", "a/2"]))
    assert [spec.name for spec in specs] == ["r1", "r2", "r3", "a/1", "a/2"]
    assert (specs[3].absent, specs[3].profile.version, specs[0].limits.speed) == (True, "2.0", 0.5)


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        ("acme", "MANUFACTURER/SERIAL"),
        ("acme/", "cannot be part of a topic"),
        ("a/b/c", "MANUFACTURER/SERIAL"),
        ("acme/+", "cannot be part of a topic"),
        ("#/7", "cannot be part of a topic"),
        ("acme/7=vda5050lib", "vda-5050-lib"),
        ("acme/7=", "vda-5050-lib"),
        ("podfleet/r1", "one of the emulated robots"),
    ],
)
def test_a_vehicle_that_cannot_be_admitted_is_refused_with_the_cause(vehicle, cause):
    with pytest.raises(InputError, match=cause):
        admit(load_scenario("lab"), [vehicle])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[profiles.a]\nversion = '1.1'", r"line 2.*2\.0"),
        ("[profiles.a]\ntolerence_m = 1", "line 2.*tolerance_m"),
        ("[profiles.a]\nbase = 'nothing'", "line 2.*vda-5050-lib"),
        ("[profiles.a]\npick_parameters = { height = nan }", "line 2.*finite"),
        ("[profiles.a]\nprefix = 'a/#'", "line 2"),
        ("[robots.outside.'a/1']\nabsent = true\nstart = 'r1c1'", "absent has no start"),
    ],
)
def test_a_bad_profile_or_vehicle_is_refused_with_its_place(write, text, cause):
    with pytest.raises(InputError, match=f"(?s)site.toml.*{cause}"):
        load_scenario(write(text))
