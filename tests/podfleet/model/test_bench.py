import json

from typer.testing import CliRunner

from podfleet.bench import model
from podfleet.cli.app import app


def test_it_counts_one_decision_for_each_pod_that_is_stored(monkeypatch):
    monkeypatch.setattr(model, "process_time", iter([0.0, 2.0]).__next__)
    one_unit_on_each = "--set pods.capacity=12 --set stock.fill=0"
    done = CliRunner().invoke(app, f"bench model --episodes 1 --json {one_unit_on_each}")
    assert json.loads(done.stdout) == {"decisions_per_s": 103 / 2}
