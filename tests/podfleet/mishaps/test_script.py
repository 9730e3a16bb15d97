"""Each kind of scripted fault, on the virtual clock. `running` checks the verdict."""

from math import dist

import pytest

from podfleet.errors import InputError
from podfleet.running import run_simulation
from podfleet.scenario import load_scenario
from podfleet.setup import prepare
from tests.sites import running, setup_of, virtual

STATES = "uagv/v2/podfleet/r1/state"
NOISE = [f"faults.message_{key}=0.1" for key in ("loss", "doubling", "delay")]


def step(at, kind, **keys):
    keys = {"at": at, "kind": kind, **keys}
    return "{" + ", ".join(f"{key} = {value!r}" for key, value in keys.items()) + "}"


def script(*steps):
    return f"faults.script=[{', '.join(steps)}]"


def picked(site):
    return site.dispatcher.status().measures.units_picked


def links(site, robot="r1"):
    return [m["connectionState"] for m in site.heard(f"uagv/v2/podfleet/{robot}/connection")]


def point(state):
    return state["agvPosition"]["x"], state["agvPosition"]["y"]


async def work_goes_on(site):
    before = picked(site)
    await site.until(lambda: picked(site) > before + 5, 600)


@pytest.mark.parametrize("kind", ["dispatcher-crash", "broker-outage"])
def test_a_site_stands_without_its_dispatcher_or_broker_and_that_is_no_stall(kind):
    def run(*overrides):
        return run_simulation(setup_of("lab", *overrides), duration_s=900)

    plain, result = run(), run(script(step(100, kind, length=400)))
    assert result.failures == ()
    assert 0.35 < result.units_picked / plain.units_picked < 0.7
    assert result.longest_stall_s < 60


@virtual
async def test_a_broker_outage_loses_what_was_retained():
    async with running(setup_of("lab", script(step(10, "broker-outage", length=5)))) as site:
        site.bus.publish("mine", b"kept", 1, True)
        await site.wait(20)
        async with site.bus.connect("late", {"mine": 1, "podfleet/v1/main/clock": 1}) as link:
            assert (await anext(link)).topic.endswith("clock")
            assert len(link) == 0
        assert links(site) == ["ONLINE", "CONNECTIONBROKEN", "ONLINE"]


@virtual
async def test_a_robot_that_is_cut_off_is_heard_only_by_witnesses():
    cut = step(5, "link-cut", target="r1", length=100)
    async with running(setup_of("lab", script(cut))) as site:
        await site.wait(6)
        before = site.count(STATES)
        await site.wait(95)
        assert site.count(STATES) > before
        assert (site.robot("r1").activity, links(site)[-1]) == ("halted", "CONNECTIONBROKEN")
        await site.until(lambda: site.robot("r1").activity != "halted", 60)


@pytest.mark.parametrize("kind", ["link-cut", "station-restart"])
@virtual
async def test_a_station_that_is_away_picks_nothing_and_then_carries_on(kind):
    station = setup_of("lab").stations()[0].name
    away = step(100, kind, target=station, length=300)
    async with running(setup_of("lab", script(away))) as site:
        await site.wait(101)
        before = site.count(f"stations/{station}/confirm")
        await site.wait(298)
        assert site.count(f"stations/{station}/confirm") == before
        assert not site.latest(f"stations/{station}/emulated")["online"]
        await work_goes_on(site)
    assert site.result.longest_stall_s < 60


@virtual
async def test_a_restarted_order_source_places_new_orders():
    async with running(setup_of("lab", script(step(10, "orders-restart", length=500)))) as site:
        await site.wait(11)
        before = site.count("orders/submit")
        await site.wait(498)
        assert site.count("orders/submit") == before
        await site.wait(60)
        ids = [order["id"] for order in site.heard("orders/submit")]
        assert len(set(ids)) == len(ids) > before


def loaded_moment():
    """A time at which r1 drives a pod, in a run without faults."""
    found = []

    @virtual
    async def look():
        async with running(setup_of("lab")) as site:
            await site.wait(1)
            await site.until(lambda: (s := site.latest(STATES))["loads"] and s["velocity"]["vx"])
            found.append(site.now + 0.1)

    look()
    return found[0]


def test_a_robot_dies_between_nodes_and_boots_there_with_its_pod():
    at = loaded_moment()

    @virtual
    async def run():
        setup = setup_of("lab", script(step(at, "robot-death", target="r1", length=100)))
        async with running(setup) as site:
            await site.wait(at + 1)
            last, count = site.latest(STATES), site.count(STATES)
            await site.wait(98)
            assert (site.count(STATES), links(site)[-1]) == (count, "CONNECTIONBROKEN")
            await site.wait(2)
            first = site.heard(STATES)[count]
            assert (first["orderId"], first["loads"]) == ("", last["loads"])
            assert dist(point(first), point(last)) < 1
            assert min(dist(point(first), (n.x, n.y)) for n in setup.site.floor.nodes) > 0.01
            await site.until(lambda: not site.latest(STATES)["loads"], 900)

    run()


@virtual
async def test_a_dead_robot_explains_stalls_and_once_removed_stays_off():
    steps = step(20, "robot-death", target="r1", length=600), step(500, "remove", target="r1")
    async with running(setup_of("lab", script(*steps))) as site:
        await site.wait(700)
        assert (site.robot("r1").activity, links(site)[-1]) == ("absent", "CONNECTIONBROKEN")
        await work_goes_on(site)
    assert site.result.longest_stall_s < 60


@virtual
async def test_so_many_lifts_fail_as_the_script_says():
    async with running(
        setup_of("lab", script(step(0, "lift-failure", target="r1", count=2)))
    ) as site:
        await site.until(lambda: site.count(STATES) and site.latest(STATES)["loads"], 600)
        actions = [action for state in site.heard(STATES) for action in state["actionStates"]]
        jammed = {a["actionId"] for a in actions if "jammed" in a.get("resultDescription", "")}
        assert len(jammed) == 2


@virtual
async def test_a_robot_with_a_fatal_error_stands_until_it_is_over():
    async with running(
        setup_of("lab", script(step(3, "fatal-error", target="r1", length=90)))
    ) as site:
        await site.wait(10)
        stood = site.latest(STATES)
        assert [error["errorLevel"] for error in stood["errors"]] == ["FATAL"]
        await site.wait(80)
        assert point(site.latest(STATES)) == point(stood)
        await site.until(lambda: point(site.latest(STATES)) != point(stood), 300)


@virtual
async def test_the_operator_asks_until_the_dispatcher_hears():
    steps = step(10, "broker-outage", length=20), step(15, "pause"), step(90, "resume", target="r2")
    async with running(setup_of("lab", script(*steps))) as site:
        await site.wait(80)
        assert [site.robot(name).paused for name in ("r1", "r2", "r3")] == [True] * 3
        await site.wait(20)
        assert [site.robot(name).paused for name in ("r1", "r2", "r3")] == [True, False, True]


@virtual
async def test_an_aisle_that_cuts_a_station_off_explains_the_stall_until_it_opens():
    async with running(
        setup_of("lab", script(step(60, "close", target="r2c2", length=400)))
    ) as site:
        await site.wait(400)
        assert site.dispatcher.status().closed == (site.setup.site.floor.index["r2c2"],)
        await site.wait(100)
        assert site.dispatcher.status().closed == ()
        await work_goes_on(site)
    assert site.result.longest_stall_s < 60


@virtual
async def test_bad_payloads_reach_every_topic_and_stop_nothing():
    async with running(setup_of("lab", script(step(30, "bad-payloads", count=40)))) as site:
        await site.wait(31)
        spoiled = {message.topic for message in site.messages if message.payload == b"not JSON"}
        assert {STATES, "podfleet/v1/main/orders/submit", "podfleet/v1/main/clock"} < spoiled
        await work_goes_on(site)


@pytest.mark.parametrize("seed", range(3))
def test_an_order_file_is_picked_exactly_on_a_bad_network_and_one_seed_repeats(tmp_path, seed):
    rows = [f"o{number},sku{number % 5},{1 + number % 3}" for number in range(12)]
    (tmp_path / "orders.csv").write_text("\n".join(["order,sku,qty", *rows]))
    station = setup_of("lab").stations()[0].name
    steps = script(
        step(70, "station-restart", target=station, length=9),
        step(120, "orders-restart", length=30),
        step(200, "broker-outage", length=5),
    )

    def run():
        setup = setup_of("lab", f"seed={seed}", *NOISE, steps, orders=tmp_path / "orders.csv")
        return run_simulation(setup, duration_s=None)

    result = run()
    assert (result.failures, result.orders_completed, result.units_picked) == ((), 12, 24)
    assert run() == result


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('kind = "robot-death"\ntarget = "r11"', "script.2.target: the site has no emulated robot"),
        ('kind = "link-cut"\ntarget = "x"\nlength = 1', "no emulated robot or station"),
        ('kind = "station-restart"\ntarget = "r1"\nlength = 1', "no emulated station"),
        (
            'kind = "close"\ntarget = "r99c1..r99c9"',
            "script.2.target: the floor has no node 'r99c1'",
        ),
        ('kind = "remove"\ntarget = "r1"\npod_at = "moon"', "pod_at: the site has no node"),
        (
            'kind = "broker-outage"',
            'line 6: faults.script.2: a "broker-outage" step needs a length',
        ),
        ('kind = "resume"\nlength = 3', "line 7: .* takes no length"),
        ('kind = "flood"', "line 6: faults.script.2.kind: must be .*'broker-outage'"),
        ('kind = "pause"\nlenght = 3', "line 7: .* Did you mean faults.script.2.length"),
        ("", "line 4: faults.script.2.kind: this key is missing"),
    ],
)
def test_a_mistake_in_a_script_is_named(tmp_path, keys, message):
    first = '[[faults.script]]\nat = "1m"\nkind = "pause"'
    (tmp_path / "s.toml").write_text(f"{first}\n[[faults.script]]\nat = 5\n{keys}\n")
    with pytest.raises(InputError, match=message):
        prepare(load_scenario(tmp_path / "s.toml"))
