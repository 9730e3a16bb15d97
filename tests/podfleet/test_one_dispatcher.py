"""Two dispatchers never command one site."""

import json
import socket
import threading
from contextlib import ExitStack, closing, suppress

from tests.podfleet.test_live import outside_client, status_of
from tests.processes import eventually, podfleet, started


class Cable:
    """A loopback relay to the broker. While it is split, data waits in it, as in a network."""

    def __init__(self, broker):
        self._to = (broker.address.host, broker.address.port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.whole = threading.Event()
        self.whole.set()
        self._broker_ends = []
        threading.Thread(target=self._accept, daemon=True).start()

    def split(self, *, noticed):
        """`noticed`: the broker has given up on its clients, and published their wills."""
        self.whole.clear()
        for end in self._broker_ends * noticed:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.whole.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while client := self._listener.accept()[0]:
                self.whole.wait()
                self._broker_ends.append(broker := socket.create_connection(self._to))
                for ends in ((client, broker), (broker, client)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(65536)) and self.whole.wait():
                sink.sendall(data)
        self.whole.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        sink.close()


def test_a_second_dispatcher_or_run_refuses_to_start_and_disturbs_nothing(broker, tmp_path):
    where = ["--broker", broker.url]
    with started(tmp_path, "run", "lab", "--speed", 5, *where) as first:
        eventually(lambda: status_of(broker))
        for command in ("dispatcher", "run"):
            done = podfleet(command, "lab", *where, status=1)
            assert "another dispatcher is running site main" in done.stderr
        other_site = ["--set", "bus.site=b", "--set", "bus.robot_prefix=b/v2", "--duration", "1s"]
        podfleet("run", "lab", *other_site, *where)
        assert first.interrupt() == 0
    assert "Lost the broker" not in first.stderr


def test_of_several_that_start_together_one_stays(broker, tmp_path):
    command = ["dispatcher", "lab", "--broker", broker.url]
    with ExitStack() as stack:
        rivals = [stack.enter_context(started(tmp_path, *command)).process for _ in range(3)]
        eventually(lambda: [rival.poll() for rival in rivals].count(1) == 2)
        assert eventually(lambda: status_of(broker))
        assert [rival.poll() for rival in rivals].count(None) == 1


def test_one_that_was_cut_off_sends_nothing_more_once_another_has_taken_over(broker, tmp_path):
    options = ["lab", "--speed", 10, "--broker"]

    def runs():
        """The run of each route so far."""
        return [json.loads(route.payload)["orderId"].split(".")[0] for route in list(routes)]

    with (
        closing(Cable(broker)) as cable,
        outside_client(broker, "uagv/v2/+/+/order") as (_, routes),
        started(tmp_path, "robots", *options, broker.url),
        started(tmp_path, "stations", *options, broker.url),
        started(tmp_path, "orders", *options, broker.url),
        started(tmp_path, "dispatcher", *options, cable.url) as first,
    ):
        old = eventually(runs)[0]
        cable.split(noticed=True)
        with started(tmp_path, "dispatcher", *options, broker.url) as second:
            eventually(lambda: runs()[-1] != old)
            sent = runs().count(old)
            cable.whole.set()
            assert first.wait() == 1
            seen = len(routes)
            eventually(lambda: len(routes) > seen)
            assert second.interrupt() == 0
    assert runs().count(old) == sent
    assert "another dispatcher took over site main" in first.stderr
    assert "Lost the broker" not in second.stderr


def test_one_that_was_cut_off_goes_on_if_nobody_took_over(embedded, tmp_path):
    with (
        closing(Cable(embedded)) as cable,
        started(tmp_path, "run", "lab", "--speed", 20, "--broker", cable.url) as run,
    ):
        eventually(lambda: status_of(embedded))
        cable.split(noticed=True)
        eventually(lambda: status_of(embedded) is None)
        cable.whole.set()
        picked = eventually(lambda: status_of(embedded))["units_picked"]
        eventually(lambda: status_of(embedded)["units_picked"] > picked + 3)
        assert run.interrupt() == 0


def test_one_that_is_silent_and_still_connected_is_waited_for_and_then_fenced_off(
    embedded, tmp_path
):
    with (
        closing(Cable(embedded)) as cable,
        started(tmp_path, "dispatcher", "lab", "--broker", cable.url) as first,
    ):
        eventually(lambda: status_of(embedded))
        cable.split(noticed=False)
        with started(tmp_path, "dispatcher", "demo", "--broker", embedded.url) as second:
            eventually(lambda: "no word yet from r1, r2, r3, r4" in second.stderr)
            cable.whole.set()
            assert first.wait() == 1
            assert second.interrupt() == 0
    assert "does not answer; waiting for it" in second.stderr
