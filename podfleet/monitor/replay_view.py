"""A view that fills itself from a recording, at any time in it. It knows nothing of screens."""

from collections.abc import Iterator
from contextlib import suppress

from broker.bus import Message
from podfleet.errors import InputError
from podfleet.monitor.feed import HEAT_HALF_LIFE_S, View
from podfleet.recording import Recording
from podfleet.recording.comparing import final_verdict
from protocol.codec import encode
from protocol.directory import Directory, filters
from protocol.topics import DISPATCHER, SITE, STATUS, VERDICT

SPEEDS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)

_LANDMARKS = 64
"""After a seek, sparklines come from up to so many statuses, and the heat from as many more."""
_READ_THROUGH_S = 150.0
"""Further ahead than this, it is quicker to seek."""


class Replay(View):
    def __init__(self, recording: Recording, *, speed: float = 1.0) -> None:
        super().__init__(source=recording.path.name, run_id=recording.start.run_id)
        self.recording, self.is_playing, self._speed = recording, True, speed
        names = recording.topics
        self._status = names.of(STATUS)
        self._topics = [self._status, names.of(DISPATCHER), names.of(VERDICT)]
        self._topics += filters(Directory(recording.site).prefixes, "state")
        self._landmarks: dict[float, list[tuple[float, Message]]] = {}
        self._ahead: Iterator[tuple[float, Message]] = iter(())
        self._next: tuple[float, Message] | None = None
        self._damage: str | None = None
        last = recording.last_status()
        self.swaps_s = [period.start_s for period in last.periods[1:]] if last else []
        # In real time these two are taken a moment after the end, or are never on the bus.
        ending = {self._status: last, names.of(VERDICT): final_verdict(recording)}
        self._ending = [Message(topic, encode(said)) for topic, said in ending.items() if said]
        self.take(Message(names.of(SITE), encode(recording.site)))
        self.now_s = recording.start_s
        self._jump(recording.start_s)

    @property
    def speed(self) -> float:
        return self._speed

    @property
    def is_over(self) -> bool:
        return self.now_s >= self.recording.end_s

    def trouble(self) -> str | None:
        if self._damage:
            return self._damage
        if self.is_over and not self.recording.complete:
            return "the recording was cut off here"
        if self.status is None:
            return "the dispatcher had not reported yet"
        if self.online is False and not self.is_over:
            return "the dispatcher was gone at this time"
        return None

    def play(self, real_s: float) -> None:
        """Let so much real time pass."""
        if self.is_playing:
            self.seek(self.now_s + real_s * self._speed)
            self.is_playing = not (self.is_over or self._damage)

    def toggle(self) -> None:
        """Pause, or play on. From the end it plays again from the start."""
        self.is_playing = not self.is_playing
        if self.is_playing and self.is_over:
            self.seek(self.recording.start_s)

    def change_speed(self, *, faster: bool) -> None:
        if faster:
            self._speed = min((s for s in SPEEDS if s > self._speed), default=self._speed)
        else:
            self._speed = max((s for s in SPEEDS if s < self._speed), default=self._speed)

    def seek(self, time_s: float) -> None:
        time_s = min(max(time_s, self.recording.start_s), self.recording.end_s)
        try:
            if self._damage or not 0 <= time_s - self.now_s <= _READ_THROUGH_S:
                self._jump(time_s)
            while self._next and self._next[0] <= time_s + 1e-9:
                self.take(self._next[1])
                self._next = next(self._ahead, None)
            for message in self._ending if time_s >= self.recording.end_s else ():
                self.take(message)
            self._damage = None
        except InputError:
            self._damage = "the recording is damaged here; seek past it"
        self.now_s = time_s

    def _jump(self, time_s: float) -> None:
        recording = self.recording
        latest = recording.latest(self._topics, time_s)
        status_s = max((at_s for at_s, m in latest if m.topic == self._status), default=0.0)
        self.reset()
        taken_s = -1.0
        for at_s, message in self._earlier_statuses(time_s):
            if taken_s < at_s < status_s:
                taken_s = at_s
                self.take(message)
        # The status comes first, since a run's first one makes the view forget what came before.
        for _, message in sorted(latest, key=lambda each: each[1].topic != self._status):
            self.take(message)
        self._ahead = recording.messages(self._topics, time_s + 1e-9)
        self._next = next(self._ahead, None)

    def _earlier_statuses(self, time_s: float) -> Iterator[tuple[float, Message]]:
        start_s, known = self.recording.start_s, self._landmarks
        lately_s = max(start_s, time_s - 2 * HEAT_HALF_LIFE_S)
        self._landmarks = {}
        for at_s in sorted({start_s, *_grid(start_s, time_s), *_grid(lately_s, time_s)}):
            with suppress(InputError):
                self._landmarks[at_s] = known.get(at_s) or self.recording.latest(
                    [self._status], at_s
                )
        for found in self._landmarks.values():
            yield from found


def _grid(first_s: float, last_s: float) -> range:
    """Multiples of a power of two, so that one seek finds most of what another has read."""
    step = 4
    while step * _LANDMARKS < last_s - first_s:
        step *= 2
    return range(step * (int(first_s) // step + 1), int(last_s), step)
