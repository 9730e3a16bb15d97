import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.brokers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public files that other people wrote: schemas, maps and order files."""
    folder = os.environ.get("PODFLEET_REFERENCE_DATA")
    if not folder:
        pytest.skip("PODFLEET_REFERENCE_DATA is not set")
    return Path(folder).resolve()
