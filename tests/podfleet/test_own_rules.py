"""Users' rules: the tutorial, and all that can go wrong with one."""

import json
import pickle
import re
import shlex
from pathlib import Path

import pytest

import podfleet as api
from agents.dispatcher.budget import on_budget
from controller.policies.faults import RuleFault
from controller.policies.registry import SETS
from podfleet.library import Library
from tests.podfleet.test_live import status_of
from tests.processes import eventually, podfleet, result_of, started
from tests.sites import running, setup_of, virtual

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def write_rule(folder, body, decision="pick-order", name="mine"):
    """The body is on line 5."""
    folder.mkdir(exist_ok=True)
    head = f'import sys, time, podfleet\n\n@podfleet.rule("{decision}", "{name}")\n'
    (folder / f"{name}.py").write_text(f"{head}def {name}(choice):\n    {body}\n")
    return folder / f"{name}.py"


def test_the_tutorial_works_as_written(tmp_path, embedded):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "mine.py").write_text(*blocks("own-rules.md", "python"))
    lines = "".join(blocks("own-rules.md", "sh")).splitlines()
    simulate, run, *others = (shlex.split(line)[1:] for line in lines)
    periods = result_of(*simulate, cwd=tmp_path)["periods"]
    assert [period["policies"]["pick-order"] for period in periods] == ["lookahead", "smallest"]
    assert periods[1]["orders_completed"] > 0

    with started(tmp_path, *run, PODFLEET_BROKER=embedded.url) as site:
        eventually(lambda: status_of(embedded))
        outputs = [podfleet(*each, PODFLEET_BROKER=embedded.url).stdout for each in others]
        assert all("pick-order=smallest" in output for output in outputs[:2])
        listed = podfleet("policy", "list", PODFLEET_BROKER=embedded.url).stdout
        assert re.search(r"\* smallest +The order with the fewest units", listed)
        assert site.interrupt() == 0
    assert "pick-order=smallest" in site.stdout
    assert not (tmp_path / "rules" / "__pycache__").exists()


def test_the_api_example_works_as_written(capsys):
    exec(*blocks("python.md", "python"), {})
    usual, silly = (line.split() for line in capsys.readouterr().out.splitlines())
    assert (usual[0], silly[0]) == ("station-based", "farthest")
    assert float(silly[2]) > float(usual[2])


def test_the_api_page_names_all_that_is_public_and_each_name_exists():
    page = (DOCS / "python.md").read_text("utf-8")
    assert [name for name in api.__all__ if f"`{name}" not in page] == []
    assert [getattr(api, name).__name__ for name in api.__all__] == api.__all__


async def test_simulate_works_where_a_loop_is_running_as_in_a_notebook():
    assert api.simulate("lab", duration=60).duration_s == 60


def test_the_rules_page_has_a_row_for_every_rule_and_set():
    page = (DOCS / "rules.md").read_text("utf-8")
    rows = [re.findall("`(.+?)`", line) for line in page.splitlines() if line.startswith("| `")]
    for decision, rules in Library().load().rules.items():
        assert [row[1] for row in rows if row[0] == decision] == list(rules)
    for name, rules in SETS.items():
        assert [name, *list(rules.values())[:5]] in rows


@pytest.mark.parametrize(
    ("decision", "body", "line", "cause"),
    [
        ("pick-order", "return 1 / 0", 5, "ZeroDivisionError: division by zero"),
        ("pick-order", "sys.exit()", 5, "SystemExit"),
        ("pick-order", "raise __import__('asyncio').CancelledError", 5, "CancelledError"),
        ("pick-order", "raise type('Odd', (Exception,), {'__str__': None})", 5, "Odd"),
        ("pick-order", "__import__('ast').literal_eval('[1,')", 5, "SyntaxError"),
        ("pick-order", "return choice.best(lambda order: float('nan'))", 5, "a score is NaN"),
        ("pick-order", "return choice.best(lambda order: order.size)", 5, "AttributeError"),
        ("pick-order", "choice.any().lines['x'] = 1", 5, "TypeError"),
        ("pick-order", "return choice.any().id", 3, "which was not offered"),
        ("pick-order", "return [choice.any()] * 2", 3, "an order twice"),
        (
            "pick-order",
            "return [s.order for s in choice.station.slots] or choice.any()",
            3,
            "not off",
        ),
        ("pick-pod", "return choice.station", 3, "it returned Station("),
        ("replenish-pod", "return min(choice.view.pods, key=lambda p: p.room)", 3, "not offered"),
        ("replenish-order", "return [choice.any()] * 99", 3, "more than the batch has"),
        ("storage", "pass", 3, "it returned None"),
        ("storage", "return next(p.node for p in choice.view.pods if p.stored)", 3, "not offered"),
        ("storage", "return -1", 3, "not offered"),
        ("reuse", "return choice.view.stations[0]", 3, "not offered"),
        ("allocation", "return choice.robot", 3, "it returned Robot("),
    ],
)
@virtual
async def test_a_failing_rule_is_reported_and_replaced_by_the_one_before(
    tmp_path, decision, body, line, cause
):
    file = write_rule(tmp_path, body, decision)
    before = {"reuse": "never", "allocation": "pooled"}.get(decision, "random")
    overrides = ["robots.count=6", "replenishment.batch_wait=10s", f"swaps.1s={decision}=mine"]
    setup = setup_of("demo", *overrides, library=Library(tmp_path), policy=[f"{decision}={before}"])
    async with running(setup) as site:
        await site.wait(2)
        await site.until(lambda: site.dispatcher.status().alerts)
        picked = site.dispatcher.status().measures.units_picked
        await site.wait(120)
    (alert,) = site.result.alerts
    assert alert.startswith(f"rule {decision}=mine failed at {file}, line {line}: ")
    assert cause in alert
    assert site.result.policies[decision] == before
    assert site.result.units_picked > picked


async def reload(site):
    site.publish("policy/request", {"id": "q", "reload": True})
    await site.wait(1)
    return site.latest("policy/answer")


@virtual
async def test_a_reload_takes_an_edit_survives_a_broken_one_and_notices_a_removal(tmp_path):
    file = write_rule(tmp_path, "return None")
    setup = setup_of("lab", library=Library(tmp_path), policy=["pick-order=mine"])
    async with running(setup) as site:
        await site.wait(200)
        await reload(site)
        assert site.dispatcher.status().measures.units_picked == 0

        (tmp_path / "_helper.py").write_text("def pick(choice):\n    return choice.any()\n")
        write_rule(tmp_path, "return pick(choice)\nfrom _helper import pick")
        assert "problems" not in await reload(site)
        await site.until(lambda: site.dispatcher.status().measures.units_picked)

        write_rule(tmp_path, "return (")
        answer = await reload(site)
        assert answer["policies"]["pick-order"] == "mine"
        assert answer["problems"][0].startswith(f"could not load {file}, line 5: SyntaxError")

        file.unlink()
        answer = await reload(site)
        assert answer["problems"] == [
            "rule pick-order=mine no longer exists. Replaced by pod-match"
        ]
    assert [period.policies["pick-order"] for period in site.result.periods] == [
        "mine",
        "mine",
        "pod-match",
    ]


def test_a_rule_that_fails_to_import_at_the_start_matters_only_if_it_is_wanted(tmp_path):
    file = write_rule(tmp_path, "pass\nimport no_such_package")
    command = ["simulate", "lab", "--duration", "1m", "--policies", tmp_path]
    assert f"{file}, line 6: ModuleNotFoundError" in podfleet(*command).stderr
    assert f"{file}, line 6" in podfleet(*command, "--policy", "pick-order=mine", status=2).stderr


def test_a_built_in_name_cannot_be_taken_nor_a_decision_invented(tmp_path):
    write_rule(tmp_path, "pass", name="fcfs")
    write_rule(tmp_path, "pass", decision="pickorder")
    invented, taken = Library(tmp_path).load().problems
    assert "mine.py, line 3: PolicyError: there is no decision 'pickorder'" in invented
    assert "the name pick-order=fcfs is taken by a built-in rule" in taken


def test_rules_come_from_installed_packages_too(tmp_path):
    write_rule(tmp_path, "return choice.any()", name="packaged")
    broken = write_rule(tmp_path, "pass\n1 / 0", name="broken")
    info = tmp_path / "mine-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[podfleet.rules]\na = packaged\nb = broken\n")
    command = ["simulate", "lab", "--duration", "5m", "--policy", "pick-order=packaged", "--json"]
    done = podfleet(*command, PYTHONPATH=str(tmp_path))
    assert json.loads(done.stdout)["policies"]["pick-order"] == "packaged"
    assert f"{broken}, line 6: ZeroDivisionError" in done.stderr


def test_one_overrun_is_forgiven_and_three_in_ten_calls_are_not(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("agents.dispatcher.budget.time.monotonic", lambda: clock[0])

    def take(seconds):
        clock[0] += seconds

    rule = on_budget(api.rule("reuse", "slow")(take), budget_s=100)
    for seconds in [101, *[1] * 9, 101, 101, 99]:
        rule(seconds)
    with pytest.raises(RuleFault, match="in 3 of its last 10 calls"):
        rule(101)


def test_a_live_run_outlasts_a_rule_that_hangs_and_refuses_a_bad_swap(tmp_path, broker):
    file = write_rule(tmp_path / "rules", "while True: time.sleep(0.01)")
    where = ["--broker", broker.url]
    rules = ["--policies", "rules", "--policy", "paper-best"]
    with started(tmp_path, "run", *rules, "--speed", 20, *where) as site:
        eventually(lambda: status_of(broker))
        refused = podfleet("policy", "set", "random", "storage=x", *where, status=2)
        assert "Choose from: random, fixed" in refused.stderr
        podfleet("policy", "set", "pick-order=mine", *where)
        status = eventually(lambda: (s := status_of(broker)) and len(s["periods"]) == 3 and s)
        assert f"{file}, line 5: it was still running after 1 s" in status["alerts"][-1]
        assert status["policies"] == SETS["paper-best"]
        eventually(lambda: status_of(broker)["units_picked"] > status["units_picked"])
        assert site.interrupt() == 0
    assert (
        "no dispatcher is running" in podfleet("policy", "set", "random", *where, status=1).stderr
    )
    assert "fast-lane" in podfleet("policy", "list", *where).stdout


OBJECT_RULE = """
from dataclasses import dataclass
import podfleet
print("loading")

@dataclass
class Weighted:
    weight: float
    def __call__(self, choice):
        print("choosing")
        import _late
        return choice.best(lambda order: order.due_s / self.weight * _late.SIGN)

weighted = podfleet.rule("pick-order", "weighted")(Weighted(0))
"""


def test_a_rule_may_be_an_object_that_prints_and_imports_late(tmp_path, embedded):
    (tmp_path / "object.py").write_text(OBJECT_RULE)
    (tmp_path / "_late.py").write_text("SIGN = -1\n")
    options = ["--policies", tmp_path, "--policy", "pick-order=weighted", "--duration", 40]
    for command in (["simulate"], ["run", "--speed", 10, "--broker", embedded.url]):
        done = podfleet(*command, "lab", *options, "--json")
        assert "choosing" in done.stderr
        assert "object.py, line 12: ZeroDivisionError" in json.loads(done.stdout)["alerts"][0]


def test_a_failure_is_still_in_the_result_after_a_scheduled_swap():
    scenario = api.load_scenario("lab", {"swaps": {"1m": ["storage=random"]}})
    result = api.simulate(
        scenario, duration="2m", policy=api.rule("pick-pod", "x")(lambda c: 1 / 0)
    )
    assert result.policies["storage"] == "random"
    assert "pick-pod=x failed" in result.alerts[0]
    assert api.simulate("lab", duration=1, policy=result.policies).policies == result.policies


@api.rule("replenish-pod", "forgetful")
def forgetful(choice):
    choice.any()


def test_a_rule_that_only_defers_raises_one_alert_with_its_line():
    (alert,) = api.simulate("lab", duration="40m", policy=forgetful).alerts
    file, line = forgetful.source
    assert file == __file__
    assert f"{file}, line {line}, has chosen nothing for 15 minutes" in alert


def test_a_rule_can_be_sent_to_a_worker_process():
    assert pickle.loads(pickle.dumps(forgetful)) is forgetful


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (api.rule("storage", "nearest")(lambda trip: trip.any()), "taken by a built-in rule"),
        (len, "functions made with @rule"),
    ],
)
def test_the_api_never_runs_another_rule_than_the_one_given(policy, message):
    with pytest.raises(api.InputError, match=message):
        api.simulate("lab", policy=policy)


def test_editing_one_file_leaves_the_rules_of_another_as_they_are(tmp_path):
    write_rule(tmp_path, "pass", name="one")
    library = Library(tmp_path)
    before = library.load().rules["pick-order"]["one"]
    write_rule(tmp_path, "pass", name="two")
    assert library.load().rules["pick-order"]["one"] is before
