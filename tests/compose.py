"""What docker-compose.yml would run, for running it without Docker."""

import re
from pathlib import Path

COMPOSE = Path(__file__).parent.parent / "docker-compose.yml"


def services(folder, env_file=None):
    """Each part's arguments and own variables. Its volume is put in `folder`."""
    given = dict(re.findall(r"(\w+)='(.*)'", env_file.read_text())) if env_file else {}
    text = re.sub(r"\$\{(\w+):-(\w*)\}", lambda m: given.get(m[1], m[2]), COMPOSE.read_text())
    for block in text.split("\n\n"):
        if command := re.search(r"command: \[podfleet, (.*)\]", block):
            words = [word.strip('"') for word in command[1].split(", ")]
            arguments = [folder / "state" if word == "/state" else word for word in words]
            yield arguments, dict(re.findall(r"(PODFLEET_\w+): (.*)", block))
