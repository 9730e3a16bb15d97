"""--help, and Tab in a real shell."""

import re
import shlex
import shutil
import subprocess

import pytest
import typer

from podfleet.cli.app import app
from tests.processes import PODFLEET, environment


def commands(command, words=()):
    if not hasattr(command, "commands"):
        yield pytest.param(words, command, id=" ".join(words))
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, (*words, name))


@pytest.mark.parametrize(("words", "command"), list(commands(typer.main.get_command(app))))
def test_each_command_has_an_example_that_it_accepts(words, command):
    examples = re.findall(r"Example: podfleet (.*)", command.help)
    assert examples
    for example in map(shlex.split, examples):
        assert tuple(example[: len(words)]) == words
        assert command.make_context(words[-1], example[len(words) :]).args == []


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_options_scenarios_rules_and_keys(tmp_path):
    (tmp_path / "lab-2.toml").touch()
    wanted = {
        "rep": "replay report",
        "simulate --arr": "--arrivals",
        "run la": "lab large lab-2.toml",
        "policy set pap": "paper-best",
        "run --set robots.cou": "robots.count",
    }
    script = 'eval "$(_PODFLEET_COMPLETE=source_bash podfleet)"'
    for typed in wanted:
        script += f"""
            COMP_WORDS=(podfleet {typed}) COMP_CWORD={len(typed.split())}
            _podfleet_completion podfleet; echo ${{COMPREPLY[@]}}"""
    variables = environment()
    variables["PATH"] = f"{PODFLEET.parent}:{variables['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == list(wanted.values()), done.stderr
