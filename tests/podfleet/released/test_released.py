import json
import shutil

import numpy as np
import pytest

from podfleet.model.weights import read_weights
from tests.podfleet.released import RELEASED, names
from tests.processes import result_of

SCENARIO = RELEASED / "scenario-1.toml"
"""podfleet init scenario-1.toml --from lab"""


def test_no_released_name_is_gone():
    assert names.released() - names.offered() == set()


def test_every_name_on_offer_is_listed():
    unlisted = names.offered() - names.released()
    assert not unlisted, f"if they are to stay for good, run: python -m {names.__name__}"


@pytest.mark.parametrize(
    ("file", "mode", "units"),
    [("journal-1.sqlite", "online", 13), ("journal-1-wave.sqlite", "greedy", 2)],
)
def test_a_scenario_and_its_journal_in_format_1_go_on(tmp_path, file, mode, units):
    """podfleet simulate scenario-1.toml --duration 4m --policy mode=MODE --state DIR"""
    shutil.copy(RELEASED / file, tmp_path / "journal.sqlite")
    stored, later = (
        result_of("simulate", SCENARIO, "--state", tmp_path, "--duration", more)
        for more in ("1s", "10m")
    )
    assert (int(stored["duration_s"]), stored["units_picked"]) == (241, units)
    assert (stored["policies"]["mode"], len(stored["waves"])) == (mode, int(mode != "online"))
    assert later["units_picked"] > units + 5
    assert (later["stock_error"], later["collisions"], later["alerts"]) == (0, 0, [])


def test_weights_in_format_1_score_as_they_did():
    features = np.arange(18, dtype=np.float32).reshape(2, 9)
    network = read_weights(RELEASED / "format-1.weights.json")
    assert network.scores(features).tolist() == [-(0 + 1), -(9 + 10)]


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for each in value for key in keys_of(each, path)}
    inner = value.items() if isinstance(value, dict) else ()
    return {path, *(key for name, each in inner for key in keys_of(each, f"{path}/{name}"))}


def test_a_plan_has_every_key_that_it_had_in_format_1(tmp_path):
    options = ("--method", "greedy", "--set", "waves.size=5", "--output", tmp_path / "plan.json")
    result_of("plan", SCENARIO, *options)
    files = (RELEASED / "plan-1.json", tmp_path / "plan.json")
    then, now = (keys_of(json.loads(file.read_text())) for file in files)
    assert "/visits/picks/sku" in then
    assert then - now == set()
