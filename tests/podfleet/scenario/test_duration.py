import pytest

from podfleet.errors import InputError
from podfleet.scenario import parse_duration


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        ("90s", 90),
        ("20m", 1200),
        ("48h", 172_800),
        ("1h30m", 5400),
        (" 1H 30m ", 5400),
        ("1.5h", 5400),
        ("2d", 172_800),
        ("90", 90),
        (2.5, 2.5),
        (0, 0),
    ],
)
def test_a_duration_is_read_in_seconds(written, seconds):
    assert parse_duration(written) == seconds


@pytest.mark.parametrize(
    "written", ["", "h", "1h30", "30m1h", "5ms", "-1s", "1,5h", "nan", -1, float("nan"), 1e10, True]
)
def test_anything_else_is_refused(written):
    with pytest.raises(InputError, match="duration"):
        parse_duration(written)
