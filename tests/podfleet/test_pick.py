"""`podfleet pick` as a real process, against a real broker and site."""

import json
import subprocess
from contextlib import contextmanager

from podfleet.picker import Dialogue
from protocol.warehouse import Confirmation, Item, Work
from tests.podfleet.test_live import outside_client
from tests.processes import PATIENCE_S, PODFLEET, environment, eventually, podfleet, started

SITE = "podfleet/v1/main"


def lab(folder, broker, part="run"):
    (folder / "stock.csv").write_text("pod,sku,quantity\np1,nut,5\np2,nut,5\n")
    settings = ["orders.arrivals=none", "replenishment.enabled=false", 'stations.real=["pick-1"]']
    options = ["--stock", "stock.csv", "--broker", broker.url, "--speed", 20, "--json"]
    return started(folder, part, "lab", *options, *(f"--set={each}" for each in settings))


@contextmanager
def terminal(folder, broker):
    """Gives the process, and a function that waits until it has printed a text."""
    screen = folder / "screen"
    command = [PODFLEET, "pick", "pick-1", "--broker", broker.url]
    with (
        screen.open("w") as out,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=out, stderr=out, bufsize=0, env=environment()
        ) as process,
    ):
        try:
            yield process, lambda text: eventually(lambda: text in screen.read_text())
        finally:
            process.kill()
    assert "Traceback" not in screen.read_text()


def order(client, quantity):
    message = {"id": "A", "lines": [{"sku": "nut", "quantity": quantity}]}
    client.publish(f"{SITE}/orders/submit", json.dumps(message), qos=1)


def has(heard, text):
    return eventually(lambda: any(text in message.payload for message in heard))


def test_a_person_joins_late_picks_short_and_finishes_from_another_pod(broker, tmp_path):
    with (
        outside_client(broker, f"{SITE}/stations/+/+", f"{SITE}/orders/status") as (client, heard),
        lab(tmp_path, broker) as run,
    ):
        has(heard, b'"station":"pick-1"')
        order(client, 3)
        has(heard, b'"sku":"nut"')
        with terminal(tmp_path, broker) as (person, sees):
            sees("pick 3 x nut  (for order A)")
            person.stdin.write(b"1\n")
            sees("pick 2 x nut")
            person.stdin.write(b"\r\n")
            has(heard, b"completed")
            person.stdin.close()
            assert person.wait(PATIENCE_S) == 0
        unknown, emulated = (
            podfleet("pick", name, "--broker", broker.url, status=2).stderr
            for name in ("X", "replenish-1")
        )
        assert run.interrupt() == 0
    assert "has no station X. It has pick-1, replenish-1" in unknown
    assert "an emulated worker is at station replenish-1" in emulated
    result = json.loads(run.stdout)
    assert (result["orders_completed"], result["units_picked"], result["stock_error"]) == (1, 3, 0)
    assert "lacked 4 of 'nut'" in result["alerts"][0]


def test_a_killed_dispatchers_work_is_withdrawn(broker, tmp_path):
    topic = f"{SITE}/stations/pick-1/work"
    with outside_client(broker, topic) as (client, heard), lab(tmp_path, broker) as run:
        has(heard, b'"station":"pick-1"')
        order(client, 3)
        with terminal(tmp_path, broker) as (person, sees):
            sees("pick 3 x nut")
            run.process.kill()
            sees("The dispatcher has gone")
            person.terminate()
            assert person.wait(PATIENCE_S) == 0
    with outside_client(broker, topic) as (_, heard):
        work = json.loads(eventually(lambda: heard)[0].payload)
    assert (work["online"], work["items"]) == (False, [])
    done = podfleet("pick", "pick-1", "--broker", broker.url, status=1)
    assert "no dispatcher is running" in done.stderr


def test_a_name_that_is_no_topic_level_is_refused(embedded):
    assert "letters" in podfleet("pick", "pick-1/#", "--broker", embedded.url, status=2).stderr


def test_only_an_answer_to_the_item_on_show_is_sent(capsys):
    sent = []
    dialogue, item = Dialogue(sent.append), Item("i", "A", "nut\x1b[2J", 5, done=2)
    dialogue.answer("")
    dialogue.show(Work("s", "p", (item,)))
    for typed in ("4", "-1", "two", "1.5", "\N{SUPERSCRIPT TWO}", "9" * 5000):
        dialogue.answer(typed)
    assert sent == []
    dialogue.answer(" 1 ")
    dialogue.answer("")
    assert sent == [Confirmation("i", 3, short=True)]
    assert "pick 3 x nut?[2J" in capsys.readouterr().out


def test_an_answer_that_the_work_does_not_show_is_sent_again():
    sent = []
    dialogue, work = Dialogue(sent.append), Work("s", "p", (Item("i", "r", "nut", 5),), kind="put")
    dialogue.show(work)
    for typed in ("2", "5"):
        dialogue.answer(typed)
    dialogue.show(work)
    assert sent == [Confirmation("i", 5)] * 2
