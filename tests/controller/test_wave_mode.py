"""Waves on the floor, through the whole site. The referee judges each run."""

import asyncio
from collections import Counter
from itertools import cycle, groupby
from random import Random

import pytest

from agents.dispatcher.solving import Solver, solve_here
from controller.snapshot import Snapshot
from controller.waves.methods import METHODS
from controller.waves.problem import PodVisit, WavePlan
from controller.waves.sequencing import SEQUENCES
from podfleet import rule
from podfleet.library import Library
from tests.controller.test_obstacles import aisle, kill
from tests.sites import running, stocked, virtual

BRISK = ("stations.pick_s=2", "stations.handle_s=3")
SINGLES = {f"p{n}": {f"s{n}": 20} for n in range(1, 25)}


def planned(site):
    stations = Snapshot.from_bytes(site.controller.save()).work.stations
    return {name: [visit.pod for visit in station.planned] for name, station in stations.items()}


def came(site, station):
    pods = [work["pod"] for work in site.heard(f"stations/{station}/work") if work["pod"]]
    return [pod for pod, _ in groupby(pods)]


def spy_on(monkeypatch, method):
    plans, solve = [], METHODS[method]

    def spy(wave, effort):
        plans.append(solve(wave, effort))
        return plans[-1]

    monkeypatch.setitem(METHODS, method, spy)
    return plans


def place(site, orders):
    for name, lines in orders.items():
        site.order(name, **lines)


def swap(site, *wanted):
    site.publish("policy/request", {"id": "p", "set": wanted})


@pytest.mark.parametrize(
    ("method", "sequence"),
    [("sps", "lpt-spt"), ("ips", "m-lpt-spt"), ("ga-aco", "fifo"), ("greedy", "fifo")],
)
@virtual
async def test_pods_reach_each_station_in_the_planned_sequence(
    tmp_path, monkeypatch, method, sequence
):
    random, plans = Random(method), spy_on(monkeypatch, method)
    orders = {f"o{n}": {f"s{n + k}": random.randint(1, 9) for k in (1, 13)} for n in range(12)}
    policy = [f"mode={method}", f"sequence={sequence}"]
    setup = stocked(tmp_path, SINGLES, *BRISK, "faults.delay=0.1", scenario="demo", policy=policy)
    async with running(setup) as site:
        place(site, orders)
        await site.completed(*orders)
    (plan,), (wave,) = plans, site.dispatcher.status().waves
    for station, visits in plan.visits.items():
        indexes = SEQUENCES[sequence]([visit.units for visit in visits], [0] * len(visits))
        assert came(site, station) == [visits[index].pod for index in indexes]
    units = sum(sum(lines.values()) for lines in orders.values())
    assert (site.result.units_picked, wave.orders, wave.pod_visits) == (units, 12, 24)
    ends_s = [each["completed_s"] for each in site.heard("orders/completed")]
    assert wave.achieved_s == pytest.approx(max(ends_s) - wave.start_s)
    assert 3 * units / 2 < wave.planned_s < wave.achieved_s
    assert 2 < wave.planned_robots <= wave.achieved_robots


@virtual
async def test_an_order_picked_at_two_stations_completes_with_its_last_unit(tmp_path):
    async with running(stocked(tmp_path, SINGLES, scenario="demo", policy=["mode=sps"])) as site:
        site.order("A", s1=1, s2=9)
        await site.completed("A")
        assert site.dispatcher.status().measures.units_picked == 10
    assert sorted(came(site, "pick-1") + came(site, "pick-2")) == ["p1", "p2"]
    assert len(came(site, "pick-1")) == len(site.heard("orders/completed")) == 1


@virtual
async def test_a_full_wave_is_planned_at_once_and_the_rest_when_it_has_waited(tmp_path):
    waves = ("waves.size=3", "waves.wait=10m")
    setup = stocked(tmp_path, SINGLES, *BRISK, *waves, scenario="demo", policy=["mode=greedy"])
    orders = {f"o{n}": {f"s{n}": 1} for n in range(1, 5)}
    async with running(setup) as site:
        place(site, orders)
        await site.wait(300)
        assert "until mode=greedy takes it" in site.dispatcher.status().urgent[0].why
        await site.completed(*orders)
    waves = site.result.waves
    assert [(wave.orders, round(wave.start_s, -1)) for wave in waves] == [(3, 0), (1, 600)]


@virtual
async def test_a_slow_picker_never_waits_for_the_next_pod_and_raises_no_alert(tmp_path):
    orders = {f"o{n}": {f"s{n}": 1} for n in range(1, 9)}
    slow = ("stations.setup_s=200", "stations.handle_s=15", "stations.pick=1", "robots.count=3")
    setup = stocked(tmp_path, SINGLES, *slow, scenario="demo", policy=["mode=greedy"])
    async with running(setup) as site:
        place(site, orders)
        await site.until(lambda: site.count("orders/completed") == 7)
        assert site.alerts == ()
        await site.completed(*orders)
    (wave,) = site.result.waves
    assert wave.planned_s == pytest.approx(8 * 215, abs=30)
    assert wave.achieved_s == pytest.approx(wave.planned_s, abs=30)


@virtual
async def test_a_swap_of_sequence_reorders_what_has_no_robot_yet(tmp_path):
    orders = {f"o{n}": {f"s{n}": n} for n in range(1, 17)}
    overrides = ("stations.pick=1", "robots.count=2")
    setup = stocked(tmp_path, SINGLES, *BRISK, *overrides, scenario="demo", policy=["mode=sps"])
    async with running(setup) as site:
        place(site, orders)
        await site.until(lambda: came(site, "pick-1"))
        assert planned(site)["pick-1"] == [f"p{n}" for n in range(15, 0, -1)]
        swap(site, "sequence=lpt-spt")
        await site.completed(*orders)
    turns = [16, 15, 1, 14, 2, 13, 3, 12, 4, 11, 5, 10, 6, 9, 7, 8]
    assert came(site, "pick-1") == [f"p{n}" for n in turns]


@virtual
async def test_a_sequence_rule_that_drops_a_visit_is_replaced(tmp_path):
    own = Library(given=[rule("sequence", "short")(lambda choice: choice.options[1:])])
    policy = ["mode=greedy", "sequence=short"]
    setup = stocked(tmp_path, SINGLES, *BRISK, scenario="demo", policy=policy, library=own)
    async with running(setup) as site:
        site.order("A", s1=1, s2=1, s3=1)
        await site.completed("A")
    assert "a list with each of the options once. Replaced by fifo" in site.result.alerts[0]


def crashing(wave, effort):
    raise MemoryError


def forgetful(wave, effort):
    return WavePlan({station: [PodVisit("p1", ())] for station in wave.stations})


@pytest.mark.parametrize(
    ("solver", "why"), [(crashing, "failed with MemoryError()"), (forgetful, "gave a wrong plan")]
)
@virtual
async def test_a_greedy_plan_serves_when_the_solver_fails(tmp_path, monkeypatch, solver, why):
    monkeypatch.setitem(METHODS, "sps", solver)
    setup = stocked(tmp_path, SINGLES, *BRISK, scenario="demo", policy=["mode=sps"])
    async with running(setup) as site:
        site.order("A", s1=1, s2=2)
        await site.until(lambda: site.dispatcher.status().waves)
        assert site.alerts[0].startswith(f"sps {why}")
        assert site.alerts[0].endswith("so wave 1 has a greedy plan")
        await site.completed("A")
    assert site.result.waves[0].fallback.startswith(why)


@pytest.mark.parametrize("seed", range(3))
@virtual
async def test_waves_share_pods_and_outlast_faults_and_changes_of_mode(tmp_path, seed):
    random, skus = Random(seed), [f"s{n}" for n in range(10)]
    pods = {f"p{n}": {skus[(n + k) % 10]: 12 for k in (0, 1, 3)} for n in range(1, 21)}
    faults = (f"seed={seed}", "faults.message_loss=0.05", "waves.size=6", "waves.wait=20s")
    setup = stocked(tmp_path, pods, *BRISK, *faults, "robots.count=6", scenario="demo")
    nodes, orders = setup.site.floor.nodes, {}
    async with running(setup) as site:
        for step in range(12):
            new = {
                f"o{step}.{n}": {sku: random.randint(1, 3) for sku in random.sample(skus, 2)}
                for n in range(4)
            }
            place(site, new)
            orders |= new
            mode = random.choice(["online", "greedy", "greedy", "sps"])
            swap(site, f"mode={mode}", f"sequence={random.choice(list(SEQUENCES))}")
            await aisle(site, *random.choice([["open"], ["close", random.choice(nodes).id]]))
            if step == 5:
                revive = kill(site, "r1")
            await site.wait(random.uniform(5, 60))
        revive()
        await aisle(site, "open")
        await site.until(lambda: site.count("orders/completed") == len(orders))
        await site.wait(2)
    assert site.result.units_picked == sum(map(Counter, orders.values()), Counter()).total()
    assert len(site.result.waves) > 1
    assert all(wave.achieved_s is not None for wave in site.result.waves)


@virtual
async def test_orders_that_wait_long_for_their_wave_raise_no_alert(tmp_path):
    setup = stocked(tmp_path, {"p1": {"nut": 1}}, "waves.wait=20m", policy=["mode=greedy"])
    async with running(setup) as site:
        site.order("A", nut=1)
        await site.wait(19 * 60)
        assert site.alerts == ()
        await site.completed("A")


@pytest.mark.parametrize("method", ["sps", "greedy"])
@virtual
async def test_small_waves_go_to_the_picker_with_the_least_work(tmp_path, method):
    policy = [f"mode={method}"]
    setup = stocked(tmp_path, SINGLES, *BRISK, "waves.size=1", scenario="demo", policy=policy)
    orders = {f"o{n}": {f"s{n}": 9} for n in range(1, 5)}
    async with running(setup) as site:
        place(site, orders)
        await site.completed(*orders)
    assert (came(site, "pick-1"), came(site, "pick-2")) == (["p1", "p3"], ["p2", "p4"])


@virtual
async def test_a_picker_who_is_away_holds_up_no_other(tmp_path):
    overrides = ('stations.real=["pick-1"]', "waves.size=6", "waves.wait=10s")
    setup = stocked(tmp_path, SINGLES, *BRISK, *overrides, scenario="demo", policy=["mode=sps"])
    orders = {f"o{n}": {f"s{n}": 19} for n in range(1, 19)}
    async with running(setup) as site:
        place(site, orders)
        await site.completed(*list(orders)[12:])
        (held,) = came(site, "pick-1")
        site.order("shared", **{held.replace("p", "s"): 1})
        await site.until(lambda: planned(site)["pick-2"] == [held])
        site.order("behind", s24=1)
        await site.completed("behind")
        assert site.statuses("shared") == ["accepted"]


@virtual
async def test_a_solve_outlasts_a_rule_that_wavers_and_not_a_swap(tmp_path, monkeypatch):
    async def slowly(job, limit_s):
        await asyncio.sleep(10)
        return solve_here(job)

    monkeypatch.setattr("agents.dispatcher.solving.solve_apart", slowly)
    monkeypatch.setattr("agents.dispatcher.agent.Solver", lambda _: Solver(20))
    methods = cycle(["sps", "ips", "greedy"])
    own = Library(given=[rule("mode", "wavering")(lambda choice: next(methods))])
    setup = stocked(tmp_path, SINGLES, *BRISK, "waves.size=1", scenario="demo", library=own)
    async with running(setup) as site:
        for name, first, then in (("A", "sps", "greedy"), ("B", "sps", "online")):
            swap(site, f"mode={first}")
            await site.wait(1)
            site.order(name, s1=1)
            await site.wait(5)
            swap(site, f"mode={then}")
            await site.completed(name)
        assert [wave.method for wave in site.dispatcher.status().waves] == ["greedy"]
        swap(site, "mode=wavering")
        await site.wait(1)
        site.order("C", s1=1)
        await site.until(lambda: "completed" in site.statuses("C"), within_s=200)
    assert (site.result.units_picked, len(site.result.waves)) == (3, 2)
