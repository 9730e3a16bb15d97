"""`podfleet replay` without a terminal."""

import csv
import json
import shutil

import pytest
from typer.testing import CliRunner

from podfleet.cli.app import app
from podfleet.errors import InputError
from podfleet.recording import open_recording
from podfleet.recording.recorder import Recorder
from podfleet.running import run_simulation
from tests.podfleet.recording.support import SAMPLE
from tests.sites import setup_of


def replay(*arguments, status=0):
    done = CliRunner().invoke(app, ["replay", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_the_result_of_a_run_with_waves_comes_back_whole_as_json_and_csv(tmp_path):
    setup = setup_of("lab", "waves.size=4", "waves.wait=1", policy=["mode=greedy"], virtual=True)
    result = run_simulation(setup, duration_s=240, record=tmp_path / "r.mcap")
    assert result.waves[0].achieved_s > 0
    done = replay(tmp_path / "r.mcap", "--json", "--csv", tmp_path / "r.csv")
    assert json.loads(done.stdout) == json.loads(json.dumps(result.to_dict()))
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as file:
        whole = next(csv.DictReader(file))
    assert (float(whole["turnover_s"]), whole["mode"]) == (result.turnover_s, "greedy")
    assert "Planned  Achieved" in replay(tmp_path / "r.mcap").stdout


def test_a_result_that_the_events_do_not_give_is_a_failure(tmp_path, monkeypatch):
    finish = Recorder.finish

    def boast(recorder):
        recorder.result = {**recorder.result, "units_picked": 99}
        finish(recorder)

    monkeypatch.setattr(Recorder, "finish", boast)
    run_simulation(setup_of("lab"), duration_s=1, record=tmp_path / "r.mcap")
    said = replay(tmp_path / "r.mcap", status=1).stderr
    assert "the recount gives units_picked as 0, and the run had 99" in said


def test_a_cut_recording_says_that_it_has_nothing_to_compare_with(tmp_path):
    data = SAMPLE.read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: data.index(b"podfleet.end")])
    done = replay(tmp_path / "cut.mcap", "--json")
    assert "cut.mcap was cut off at 0:02:00, so it has no result" in done.stderr
    with open_recording(SAMPLE) as whole:
        assert json.loads(done.stdout)["units_picked"] == whole.result["units_picked"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--csv", "r.mcap"], "r.mcap exists, and is not an earlier export"),
        (["--csv", "."], "is a folder"),
        (["--csv", "no/r.csv"], "there is no folder no"),
        (["--csv", "x" * 300], "cannot be written"),
        (["--speed", "0"], "--speed must be"),
        (["--speed", "nan"], "--speed must be"),
    ],
)
def test_bad_options_are_refused_with_nothing_lost(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, "r.mcap")
    with pytest.raises(InputError, match=words):
        replay("r.mcap", *options)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [SAMPLE.read_bytes()]
