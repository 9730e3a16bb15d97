import pytest

from tests.podfleet.report.pages import report_of
from tests.sites import setup_of


@pytest.fixture(scope="package")
def lab(tmp_path_factory):
    """Ten minutes of the lab, with two swaps and some late orders."""
    swaps = ["swaps.4m=random", 'swaps.7m="storage=fixed"']
    setup = setup_of("lab", *swaps, "orders.due=5m", "orders.priority_due=1m")
    return report_of(tmp_path_factory.mktemp("lab"), setup, 600)
