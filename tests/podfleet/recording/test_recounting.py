import json
from dataclasses import replace

import pytest

from podfleet.recording import open_recording, recount
from podfleet.recording.comparing import recounted_result
from podfleet.running import run_simulation
from tests.podfleet.recording.support import SAMPLE, counted_part, record_beside, recounted
from tests.sites import setup_of, stocked

SWAPS = 'swaps={"70s"="greedy", "140s"="random"}'
NOISE = [f"faults.message_{kind}=0.15" for kind in ("loss", "doubling", "delay")]


def script(kind, more=""):
    return f'faults.script=[{{at=100.3, kind="{kind}", length=20{more}}}]'


@pytest.mark.parametrize(
    "faults",
    [
        [*NOISE, "seed=2"],
        [*NOISE, script("dispatcher-crash")],
        [script("broker-outage")],
        [script("robot-death", ', target="r2"')],
    ],
    ids=["noise", "crash", "outage", "death"],
)
def test_the_recount_equals_the_run_which_recording_does_not_change(tmp_path, faults):
    setup = setup_of("lab", SWAPS, *faults, virtual=True)
    result = run_simulation(setup, duration_s=240, record=tmp_path / "r.mcap")
    assert result == run_simulation(setup, duration_s=240)
    assert result.orders_completed > 0
    assert len(result.periods) == 3
    counted = recounted(tmp_path / "r.mcap")
    assert counted.to_dict() == counted_part(result)
    assert len(counted.completions) == result.orders_completed
    assert sum(units for *_, units in counted.picks) == result.units_picked


def test_a_resumed_run_is_counted_on_from_its_journal(tmp_path):
    setup, picked = setup_of("lab", SWAPS, virtual=True), 0
    for leg in range(3):
        path = tmp_path / f"{leg}.mcap"
        result = run_simulation(setup, duration_s=93, state=tmp_path / "state", record=path)
        counted = recounted(path)
        assert counted.to_dict() == counted_part(result)
        assert sum(units for *_, units in counted.picks) == result.units_picked - picked > 0
        picked = result.units_picked


def test_a_real_station_with_short_picks_and_rejections_that_a_restart_repeats(tmp_path):
    pods = {"p1": {"nut": 3, "bolt": 9}, "p2": {"nut": 2}}
    overrides = 'stations.real=["pick-1"]', "orders.stock_wait=10", script("dispatcher-crash")
    setup = stocked(tmp_path, pods, *overrides)

    async def people(context):
        def say(name, **message):
            context.bus.publish(context.topics.of(name), json.dumps(message).encode(), 1)

        await context.clock.sleep(1)
        for name, sku in [("A", "nut"), ("B", "bolt"), ("X", "gold"), ("X", "gold")]:
            say("orders/submit", id=name, lines=[{"sku": sku, "quantity": 5}])
        say("policy/request", id="swap", set=["greedy"])
        wanted = {context.topics.station("pick-1", "work"): 1}
        async with context.bus.connect("worker", wanted) as link:
            async for message in link:
                for item in json.loads(message.payload)["items"][:1]:
                    await context.clock.sleep(2.5)
                    said = {"item": item["id"], "done": item["done"] + 1}
                    say("stations/pick-1/confirm", **said | {"done": 99})
                    say("stations/pick-1/confirm", **said, short=item["sku"] == "nut")

    result = record_beside(people, setup, tmp_path / "r.mcap", 240)
    assert (result.units_picked, result.orders_completed, result.orders_rejected) == (6, 1, 3)
    assert [period.orders_rejected for period in result.periods] == [2, 1]
    counted = recounted(tmp_path / "r.mcap")
    assert counted.to_dict() == counted_part(result)
    assert {pick[1:] for pick in counted.picks} == {
        ("pick-1", "A", "nut", 1),
        ("pick-1", "B", "bolt", 1),
    }


@pytest.mark.parametrize(
    ("ending", "key"),
    [
        ("/confirm", "units_picked"),
        ("/work", "pile_on"),
        ("/completed", "turnover_s"),
        ("/r1/state", "distance_per_robot_m"),
        ("/r1/order", "distance_per_robot_m"),
    ],
)
def test_each_measure_comes_from_events_and_a_difference_is_told(ending, key):
    with open_recording(SAMPLE) as recording:
        assert recounted_result(recording)["failures"] == []
        whole = recording.messages
        recording.messages = lambda *given: (
            each for each in whole(*given) if not each[1].topic.endswith(ending)
        )
        result = recounted_result(recording)
        assert result[key] < recording.result[key]
        assert any(f"the recount gives {key} as" in failure for failure in result["failures"])


def test_messages_may_be_recorded_after_their_receipts():
    with open_recording(SAMPLE) as recording:
        in_order, whole = recount(recording), recording.messages
        recording.messages = lambda *given: sorted(
            whole(*given), key=lambda each: each[1].topic != "podfleet/receipts"
        )
        assert recount(recording) == in_order != replace(in_order, picks=[])
