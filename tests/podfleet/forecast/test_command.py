"""`podfleet policy try`, against a real site on a real broker."""

import pytest

from controller.policies.registry import SETS
from podfleet.cli.forecast import try_rules
from podfleet.errors import InputError
from tests.processes import eventually, podfleet, result_of, started


def test_a_running_site_is_forecast_and_goes_on_as_it_was(embedded, tmp_path):
    broker = ("--broker", embedded.url)
    command = ("policy", "try", "--duration", "5m", "--seeds", 2, *broker)
    options = ("--policy", "paper-best", "--speed", 5, "--headless", "--json")
    with started(tmp_path, "run", "lab", *options, *broker) as site:
        eventually(lambda: "0:00:00" in site.stderr)
        found = result_of(*command, "random,storage=nearest")
        shown = podfleet(*command, "greedy").stdout
        assert "Did you mean greedy?" in podfleet(*command, "gredy", status=2).stderr
        assert site.interrupt() == 0
    assert (found["duration_s"], found["seeds"], found["failures"]) == (300, 2, [])
    by_name = {each["candidate"]: each for each in found["ranking"]}
    assert by_name[None]["policies"] == SETS["paper-best"]
    assert by_name["random,storage=nearest"]["policies"] == SETS["random"] | {"storage": "nearest"}
    first, second = (each["units_per_hour"]["mean"] for each in found["ranking"])
    assert first >= second > 0
    assert all(words in shown for words in ("95% confidence", "(present)", "greedy", "Late, %"))
    assert site.stdout.count('"start_s"') == 1


@pytest.mark.parametrize(
    ("candidates", "duration", "cause"),
    [
        (["greedy"] * 11, "1m", "up to 10 candidates"),
        (["x" * 201], "1m", "up to 200 printable"),
        (["\udcff"], "1m", "up to 200 printable"),
        (["greedy,"], "1m", "lacks a name"),
        ([""], "1m", "lacks a name"),
        (["greedy"], "25h", "1s to 24h"),
        (["greedy"], "soon", "not a duration"),
    ],
)
def test_bad_input_is_refused_before_anything_is_asked(candidates, duration, cause):
    with pytest.raises(InputError, match=cause):
        try_rules(candidates, duration, broker="not a broker")
