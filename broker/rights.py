"""Mosquitto's ACL and password files, from the roles in `mosquitto.acl`."""

import hashlib
import secrets
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from pathlib import Path

PARTS = ("dispatcher", "robots", "stations", "orders", "referee")
DEVICES = {"robot": ("manufacturer", "serial"), "station": ("station",)}
"""Each kind, and the topic levels that name one."""

_ROUNDS = 1000
"""Few, as a whole fleet logs in at once and our passwords are beyond guessing."""


@cache
def _rules() -> dict[str, list[str]]:
    rules: dict[str, list[str]] = {}
    for line in Path(__file__).with_name("mosquitto.acl").read_text().splitlines():
        if line.startswith("user "):
            latest = rules[line.removeprefix("user ").partition(".")[0]] = []
        elif line.startswith("topic "):
            latest.append(line)
    rules["operator"] += rules["watcher"]
    rules["run"] = [rule for role in (*PARTS, "watcher") for rule in rules[role]]
    return rules


def roles() -> list[str]:
    return [role for role in _rules() if role not in DEVICES]


def user_name(kind: str, *levels: str) -> str:
    """A dot parts the levels, and neither a password file nor Windows takes a colon."""
    return ".".join([kind, *(each.replace(".", "%2E").replace(":", "%3A") for each in levels)])


def split_user(user: str) -> tuple[str, list[str]]:
    kind, *levels = user.split(".")
    return kind, [each.replace("%2E", ".").replace("%3A", ":") for each in levels]


def acl_of(user: str, prefixes: Sequence[str]) -> str:
    kind, levels = split_user(user)
    names = dict(zip(DEVICES.get(kind, ()), levels, strict=True))
    rules = (rule.format(prefix=prefix, **names) for rule in _rules()[kind] for prefix in prefixes)
    return "\n".join([f"user {user}", *dict.fromkeys(rules), ""])


def password_line(user: str, password: str) -> str:
    """As `mosquitto_passwd` 2 writes it."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"{user}:$7${_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}\n"
