"""A site that cannot keep up."""

import asyncio
import json
import signal
import time
from collections import Counter

from agents.dispatcher.lag import LagWatch
from agents.dispatcher.speed import latency_s
from agents.orders.submitter import Submitter
from broker.clock import Clock
from protocol.topics import Topics
from protocol.warehouse import Lag, Pulse, Replenishment
from tests.podfleet.monitor.test_page import screen, view_of
from tests.podfleet.test_live import outside_client, status_of
from tests.processes import eventually, started
from tests.sites import virtual


def test_an_absurd_speed_and_a_freeze_show_in_the_result_and_harm_nothing(embedded, tmp_path):
    options = ["--speed", 5000, "--broker", embedded.url, "--json"]
    with (
        outside_client(embedded, "podfleet/v1/main/status", "uagv/v2/+/+/order") as (_, heard),
        started(tmp_path, "run", *options) as run,
    ):
        eventually(lambda: (status_of(embedded) or {}).get("units_picked"))
        run.process.send_signal(signal.SIGSTOP)
        # At this speed a robot counts as silent after 2 s.
        time.sleep(2.5)
        run.process.send_signal(signal.SIGCONT)
        eventually(lambda: (status_of(embedded) or {}).get("longest_lag_s", 0) > 2 * 5000)
        assert run.interrupt() == 0
    result, said = json.loads(run.stdout), [json.loads(message.payload) for message in heard]
    assert "could not keep up" in result["alerts"][0]
    assert result["overload_fraction"] > 0.5
    assert (result["failures"], result["dropped"]) == ([], {})
    assert " lag " in run.stderr
    assert not [alert for each in said for alert in each.get("alerts", ()) if "silent" in alert]
    sent = Counter((each["orderId"], each["orderUpdateId"]) for each in said if "orderId" in each)
    assert sent.total() < 1.2 * len(sent)


@virtual
async def test_the_dispatcher_is_patient_while_the_robots_lag_and_no_longer():
    watch, pulse = LagWatch(Topics(), Clock(0, 10), 1.0), Pulse("a", (1, 1), 0.0)

    async def patience_after(real_s, pulse=None):
        for _ in range(round(10 * real_s)):
            await asyncio.sleep(0.1)
            if pulse:
                watch.hear(pulse)
            watch.look()
        return watch.latency_s(10) / latency_s(10)

    assert await patience_after(5, pulse) == 1
    assert await patience_after(5) >= 32
    status = watch.added_to(view_of().status)
    assert (status.lag.dispatcher_s, status.lag.robots_s) == (0, 45)
    assert status.alerts == ("the site cannot keep up with speed 10, so robots wait",)
    assert await patience_after(60, pulse) == 1
    # A process that has gone is not late: its robots are silent.
    watch.hear(Pulse("a", (1, 1), 0.0, gone=True))
    assert await patience_after(5) == 1
    status = watch.added_to(view_of().status)
    assert (status.alerts, status.lag.worst_s, status.lag.longest_s) == ((), 0, 45)


def test_the_console_says_who_is_behind():
    def header(lag):
        return screen(view_of(lag=lag), 140, 40).splitlines()[0]

    assert "lag 0.02 s" in header(Lag(0.02, 0.01, 9, 0))
    assert "robots 4.5 s behind" in header(Lag(0.2, 4.5, 9, 0))


def test_a_long_queue_of_submissions_is_repeated_only_as_far_as_it_was_passed_over():
    class Link(list):
        def publish(self, topic, payload, qos):
            self.append(int(json.loads(payload)["id"]))

    link = Link()
    submitter = Submitter(link, "submit")
    for number in range(1000):
        submitter.submit(Replenishment(str(number), "nut", 1))

    def repeated(*answered):
        link.clear()
        for number in answered:
            del submitter.unanswered[str(number)]
        submitter.repeat()
        return link

    assert repeated() == []
    assert repeated() == [999]
    assert repeated(0, 1, 3) == [2, 999]
    assert repeated(2, 999) == [*range(4, 999)]
