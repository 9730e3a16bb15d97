"""Wave plans over a real broker, solved in a real process."""

import json
from contextlib import ExitStack

import pytest

from tests.podfleet.test_live import outside_client
from tests.processes import eventually, started


@pytest.mark.mosquitto
@pytest.mark.parametrize("method", ["sps", "ga-aco"])
def test_a_wave_is_completed_as_planned_though_the_dispatcher_is_killed(
    mosquitto, tmp_path, method
):
    rows = [f"o{n // 2},s{n % 17},{1 + n % 3}" for n in range(40)]
    (tmp_path / "orders.csv").write_text("\n".join(["order,sku,qty", *rows]))
    options = ["demo", "--orders", "orders.csv", "--state", "state", "--speed", 25, "--json"]
    options += ["--broker", mosquitto.url, "--policy", f"mode={method}"]
    options += ["--set", "waves.size=20", "--set", "waves.wait=10h", "--set", "waves.limit=4m"]
    with ExitStack() as stack:
        _, heard = stack.enter_context(outside_client(mosquitto, "podfleet/v1/main/status"))

        def start(part):
            return stack.enter_context(started(tmp_path, part, *options))

        def status():
            return json.loads(eventually(lambda: heard)[-1].payload)

        referee, *others = map(start, ("referee", "robots", "stations", "orders"))
        eventually(lambda: all("waiting for" in part.stderr for part in (referee, *others)))
        dispatcher = start("dispatcher")
        eventually(lambda: status()["measures"]["units_picked"])
        dispatcher.process.kill()
        (before,) = status()["waves"]
        assert before["achieved_s"] is None
        dispatcher.process.wait()
        dispatcher = start("dispatcher")
        eventually(lambda: status()["measures"]["orders_completed"] == 20)
        assert referee.interrupt() == 0, referee.stderr
        assert dispatcher.interrupt() == 0
    result, verdict = json.loads(dispatcher.stdout), json.loads(referee.stdout)
    assert result["units_picked"] == sum(1 + n % 3 for n in range(40))
    (wave,) = result["waves"]
    assert (wave["method"], wave["orders"], wave["fallback"]) == (method, 20, None)
    assert (wave["start_s"], wave["planned_s"]) == (before["start_s"], before["planned_s"])
    assert wave["achieved_s"] > wave["planned_s"]
    assert [verdict[key] for key in ("collisions", "release_overlaps", "stock_error")] == [0] * 3
    assert verdict["failures"] == []
