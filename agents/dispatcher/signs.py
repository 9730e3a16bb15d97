"""The retained messages by which others join a site, and putting them back if overwritten."""

from agents.context import Reader
from broker.bus import Connection, Message
from protocol import topics
from protocol.codec import encode
from protocol.topics import Topics


def subscriptions(names: Topics) -> dict[str, int]:
    return {names.of(name): 0 for name in (topics.SITE, topics.CLOCK, topics.DISPATCHER)}


class Signs:
    def __init__(self, names: Topics, link: Connection, reader: Reader) -> None:
        self._names, self._link, self._reader = names, link, reader
        self._posted: dict[str, bytes] = {}
        self._spoilt: dict[str, None] = {}

    def post(self, name: str, message: object) -> None:
        topic = self._names.of(name)
        self._posted[topic] = encode(message)
        self._link.publish(topic, self._posted[topic], 1, True)

    def hear(self, message: Message) -> bool:
        """Return whether it is on one of their topics."""
        posted = self._posted.get(message.topic)
        # What was retained when we joined has been replaced since.
        if posted is not None and message.payload != posted and not message.retain:
            self._reader.drop(message, "overwritten", "it is not ours, which is put back")
            self._spoilt[message.topic] = None
        return posted is not None

    def put_back(self) -> None:
        spoilt, self._spoilt = self._spoilt, {}
        for topic in spoilt:
            self._link.publish(topic, self._posted[topic], 1, True)
