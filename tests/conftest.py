import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.brokers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Under nohup or `&`, the processes that tests signal would inherit "ignore". A handler is not
# inherited, so one that does nothing gives them the default and changes nothing for pytest.
for number in signal.Signals:
    if number.name in ("SIGHUP", "SIGINT") and signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public files that other people wrote: schemas, maps and order files."""
    folder = os.environ.get("PODFLEET_REFERENCE_DATA")
    if not folder:
        pytest.skip("PODFLEET_REFERENCE_DATA is not set")
    return Path(folder).resolve()
