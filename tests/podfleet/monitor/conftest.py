import pytest


@pytest.fixture(autouse=True)
def _usual_terminal(monkeypatch):
    for name in ("NO_COLOR", "COLORFGBG", "LC_ALL", "TERM", "PODFLEET_ASCII", "PODFLEET_LIGHT"):
        monkeypatch.delenv(name, raising=False)
