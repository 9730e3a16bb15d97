import pytest

from tests.agents.robot.track import Track


@pytest.fixture
def tracks():
    """Makes robots, each on a bus of its own, from the fields of their setup."""
    made = []

    def make(**fields):
        made.append(Track(**fields))
        return made[-1]

    yield make
    for track in made:
        track.close()


@pytest.fixture
def track(tracks):
    return tracks()
