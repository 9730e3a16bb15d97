from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from broker import queues
from broker.bus import Message
from broker.queues import BoundedInbox, Drops, Outbox


class Wire:
    """Takes an outbox's messages, and confirms those that a test adds to `confirmed`."""

    def __init__(self):
        self.sent = []
        self.confirmed = set()

    def __call__(self, message):
        self.sent.append(message)
        return SimpleNamespace(is_published=lambda: message in self.confirmed)


def numbered(count):
    return [Message("t", b"%d" % number, 1) for number in range(count)]


def test_a_whole_window_leaves_before_the_first_acknowledgement():
    outbox, wire, messages = Outbox(Drops()), Wire(), numbered(queues.WINDOW + 5)
    for message in messages:
        outbox.put(message)
    outbox.advance(wire)
    assert wire.sent == messages[:-5]
    wire.confirmed.update(messages[:2])
    outbox.advance(wire)
    assert wire.sent == messages[:-3]


@given(st.lists(st.tuples(st.integers(0, 1), st.booleans())), st.integers(0, 20))
def test_a_new_link_gets_exactly_the_unconfirmed_qos_1_messages_in_order(fates, sent):
    outbox, old, new = Outbox(Drops()), Wire(), Wire()
    messages = [Message("t", b"%d" % number, qos) for number, (qos, _) in enumerate(fates)]
    for message in messages[:sent]:
        outbox.put(message)
    outbox.advance(old)
    old.confirmed.update(m for m, (_, confirmed) in zip(old.sent, fates, strict=False) if confirmed)
    for message in messages[sent:]:
        outbox.put(message)
    outbox.rewind()
    outbox.advance(new)
    assert new.sent == [m for m in messages if m.qos and m not in old.confirmed]


def test_a_full_outbox_drops_new_messages_and_says_so_a_few_times(caplog):
    outbox = Outbox(Drops())
    for message in numbered(queues.MAX_QUEUED_MESSAGES + 100):
        outbox.put(message)
    assert len(outbox) == queues.MAX_QUEUED_MESSAGES
    assert caplog.messages == ["Dropped a message on 't': too many wait to be sent"] * 10


def test_a_payload_that_would_make_the_broker_hang_up_is_dropped(caplog):
    outbox = Outbox(Drops())
    outbox.put(Message("floor", bytes(queues.MAX_PAYLOAD_BYTES + 1), 1))
    assert len(outbox) == 0
    assert caplog.messages == ["Dropped a message on 'floor': it is larger than 30 MiB"]


async def test_an_inbox_is_bounded_in_bytes_and_reading_makes_room():
    inbox, third = BoundedInbox(Drops()), bytes(queues.MAX_QUEUED_BYTES // 3)
    for topic in ["first", "second", "dropped"]:
        inbox.put(Message(topic, third))
    assert (await anext(inbox)).topic == "first"
    inbox.put(Message("later", third))
    assert [(await anext(inbox)).topic for _ in range(len(inbox))] == ["second", "later"]
