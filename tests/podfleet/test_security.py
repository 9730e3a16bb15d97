"""Real processes, over Mosquitto with the shipped configuration."""

import json
import socket
import time
from contextlib import ExitStack

import pytest

from podfleet.credentials import read_login
from podfleet.logins import write_logins
from tests.brokers import Mosquitto, free_port, is_listening, running
from tests.compose import services
from tests.podfleet.test_live import outside_client
from tests.processes import eventually, podfleet, result_of, started

SITE = "podfleet/v1/main"


class Lab:
    def __init__(self, folder):
        self.folder = folder / "logins"
        self.folder.mkdir()
        (self.folder / "extra.acl").write_text("user station.spy\ntopic read #\n")
        write_logins(self.folder, ["robot.acme.7", "station.pick-1", "station.spy"])
        self.broker = Mosquitto(self.folder / "mosquitto", secured=True)

    def as_(self, user):
        file = self.folder / f"{user}.login"
        return {"PODFLEET_BROKER": self.broker.url, "PODFLEET_LOGIN": str(file)}

    def client(self, user, *topics, **options):
        login = read_login(self.folder / f"{user}.login")
        return outside_client(self.broker, *(topics or ["#"]), login=login, **options)

    def status(self):
        done = podfleet("status", "--json", status=None, **self.as_("watcher"))
        return json.loads(done.stdout) if done.returncode == 0 else {}

    def secrets(self):
        logins = map(read_login, self.folder.glob("*.login"))
        return [login[key] for login in logins for key in ("password", "id_suffix")]


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    for _ in running(lab.broker):
        yield lab


def on(heard, ending):
    return [message.payload for message in heard[:] if message.topic.endswith(ending)]


@pytest.mark.mosquitto
def test_on_the_compose_site_a_robot_can_do_only_what_is_its_own(lab, tmp_path):
    parts = [*services(tmp_path, lab.folder / "compose.env")]
    parts.append((["referee", "demo"], lab.as_("referee")))
    with ExitStack() as stack:
        _, heard = stack.enter_context(lab.client("station.spy"))
        processes = [
            stack.enter_context(
                started(
                    tmp_path,
                    *arguments,
                    *("--speed", 20, "--json"),
                    **variables | {"PODFLEET_BROKER": lab.broker.url},
                )
            )
            for arguments, variables in parts
        ]
        eventually(lambda: any(b"completed" in each for each in on(heard, "orders/status")))
        before = lab.status()["policies"]
        attempts = {
            f"{SITE}/policy/request": {"id": "forged", "set": ["random"]},
            f"{SITE}/robots/request": {"id": "forged", "action": "pause"},
            f"{SITE}/dispatcher": {"online": False, "id": "forged"},
            "uagv/v2/podfleet/r1/order": {"orderId": "forged"},
            "uagv/v2/podfleet/r1/instantActions": {"actions": [{"actionId": "forged"}]},
            "uagv/v2/podfleet/r1/state": {"orderId": "forged"},
            "uagv/v2/acme/7/order": {"orderId": "forged"},
        }
        # It also takes the dispatcher's name, and leaves a will that would pause the fleet.
        usurper = {"client_id": "podfleet-main-dispatcher"}
        usurper["will"] = (f"{SITE}/robots/request", '{"id": "forged", "action": "pause"}')
        with lab.client("robot.acme.7", **usurper) as (robot, robot_heard):
            for topic, message in attempts.items():
                robot.publish(topic, json.dumps(message), qos=1)
            robot.publish("uagv/v2/acme/7/visualization", "{}", qos=1)
            eventually(lambda: on(heard, "acme/7/visualization"))
            robot.loop_stop()
            robot.socket().shutdown(socket.SHUT_RDWR)
        assert robot_heard == []
        assert lab.status()["policies"] == before

        assert "no set" in podfleet("policy", "try", "x", status=2, **lab.as_("operator")).stderr
        podfleet("policy", "set", "random", **lab.as_("operator"))
        eventually(lambda: lab.status()["policies"]["pick-pod"] == "random" != before["pick-pod"])
        assert not any(b"startPause" in each for each in on(heard, "instantActions"))
        assert "r1: paused" in podfleet("robot", "pause", "r1", **lab.as_("operator")).stdout
        assert "needs a login" in podfleet("status", "--broker", lab.broker.url, status=1).stderr

        with lab.client("wms") as (wms, answers):
            order = {"id": "A-1", "lines": [{"sku": "sku-1", "quantity": 1}]}
            wms.publish(f"{SITE}/orders/submit", json.dumps(order), qos=1)
            eventually(lambda: any(b'"A-1"' in each for each in on(answers, "orders/status")))
        eventually(lambda: on(heard, "/verdict"))
        # The dispatcher has said that it is there once, and so has never been thrown out.
        assert len(on(heard, "/dispatcher")) == 1
        assert [each.interrupt() for each in reversed(processes)] == [0] * 5
    bus = "".join(f"{message.topic} {message.payload}" for message in heard)
    said = "".join(each.stdout + each.stderr for each in processes)
    assert "forged" not in bus
    stored = "".join(str(path.read_bytes()) for path in tmp_path.glob("state/*"))
    assert stored
    assert not [secret for secret in lab.secrets() if secret in bus + said + stored]


@pytest.mark.mosquitto
def test_a_whole_run_needs_one_login_and_a_real_station_its_own(lab, tmp_path):
    (tmp_path / "orders.csv").write_text("order,sku,qty\nA,nut,2\n")
    options = ["--orders", "orders.csv", "--speed", 30, '--set=stations.real=["pick-1"]', "--json"]
    with (
        lab.client("station.pick-1", f"{SITE}/stations/+/work") as (station, heard),
        started(tmp_path, "run", "lab", *options, **lab.as_("run")) as run,
    ):

        def confirm_all():
            for work in map(json.loads, on(heard, "/work")[-1:]):
                for item in work.get("items", ()):
                    said = json.dumps({"item": item["id"], "done": item["quantity"]})
                    station.publish(f"{SITE}/stations/pick-1/confirm", said, qos=1)
            return run.process.poll() is not None

        eventually(confirm_all)
        assert run.wait() == 0, run.stderr
    assert json.loads(run.stdout)["units_picked"] == 2


@pytest.mark.mosquitto
def test_a_robot_is_commissioned_with_the_check_login(lab, tmp_path):
    quick = "count=1 speed=2 acceleration=10 deceleration=10 full_turn_s=0.1 lift_s=0.1"
    overrides = [f"--set=robots.{each}" for each in quick.split()]
    with (
        lab.client("dispatcher", "uagv/v2/+/+/state") as (client, heard),
        started(tmp_path, "robots", "lab", *overrides, **lab.as_("robots")),
    ):
        clock = {"run_id": "bench", "epoch": time.time(), "speed": 1}
        client.publish(f"{SITE}/clock", json.dumps(clock), retain=True)
        client.publish(f"{SITE}/status", json.dumps({"run_id": "bench", "robots": []}), retain=True)
        eventually(lambda: heard)
        assert result_of("robot", "check", "podfleet/r1", "--yes", **lab.as_("check"))["passed"]


@pytest.mark.mosquitto
@pytest.mark.parametrize(
    "command", ["run lab", "dispatcher lab", "robots lab", "monitor", "robot pause"]
)
def test_a_wrong_password_ends_a_command_with_that_cause(lab, command):
    url = lab.broker.url.replace("//", "//operator:hunter2@")
    done = podfleet(*command.split(), "--broker", url, status=1)
    assert done.stdout + done.stderr == (
        f"podfleet: the broker at {lab.broker.url} refuses the user name or password\n"
    )


def test_the_embedded_broker_listens_where_it_is_told_but_only_with_a_login(tmp_path):
    port = free_port()
    run, url = ["run", "lab", "--listen", f"127.0.0.1:{port}"], f"mqtt://127.0.0.1:{port}"
    assert "--listen needs a login" in podfleet(*run, status=2).stderr
    with started(tmp_path, *run, PODFLEET_USER="ann", PODFLEET_PASSWORD="hunter2") as site:
        eventually(lambda: is_listening(port) and "units" in site.stderr)
        assert "needs a login" in podfleet("status", "--broker", url, status=1).stderr
        status = podfleet("status", PODFLEET_BROKER=url.replace("//", "//ann:hunter2@"))
        assert site.interrupt() == 0
    assert "Units picked" in status.stdout
    assert "hunter2" not in site.stdout + site.stderr + status.stdout + status.stderr
