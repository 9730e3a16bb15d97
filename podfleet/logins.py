"""A folder of logins, and the files that make Mosquitto accept them.

The `.login` files are the record. All else is made from them again each time.
"""

import json
import re
import secrets
from collections.abc import Sequence
from pathlib import Path

from broker import rights
from podfleet.credentials import read_login
from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy, quoted, read_text
from podfleet.files.writing import replace_file
from protocol.profile import USUAL_PREFIXES
from protocol.topics import LEVEL_PATTERN

_SECRETS = ("password", "id_suffix")
_DISPATCHING = {"dispatcher", "run"}
"""These have the same client ids, so that the broker lets only one dispatcher command."""


def device_user(kind: str, name: str) -> str:
    user = rights.user_name(kind, *name.split("/"))
    if "%" in name or not _is_known(user):
        form = "/".join(rights.DEVICES[kind]).upper()
        raise InputError(
            f"--{kind}: {quoted(name)} must be {form}, with 1 to 64 letters, digits and _ . : -"
        )
    return user


def write_logins(folder: Path, devices: Sequence[str]) -> list[Path]:
    """Add the logins that are missing, and return their files. No other password changes."""
    try:
        _claim(folder)
        logins = {path.stem: _read(path) for path in sorted(folder.glob("*.login"))}
        extra = _extra_rules(folder / "extra.acl")
        new = [user for user in dict.fromkeys([*rights.roles(), *devices]) if user not in logins]
        for user in new:
            logins[user] = _new(user, logins)
            text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in logins[user].items())
            _write(folder / f"{user}.login", text, 0o600)
        variables = (
            f"{part.upper()}_{key.upper()}='{logins[part].get(key, '')}'\n"
            for part in rights.PARTS
            for key in _SECRETS
        )
        _write(folder / "compose.env", "".join(variables), 0o600)
        passwords = {user: login["password"] for user, login in logins.items()}
        _configure(folder / "mosquitto", passwords, extra)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written: {error.strerror}") from None
    return [folder / f"{user}.login" for user in new]


def _new(user: str, others: dict[str, dict[str, str]]) -> dict[str, str]:
    login = {"user": user, "password": secrets.token_hex(16), "id_suffix": secrets.token_hex(8)}
    if user in _DISPATCHING:
        for other in _DISPATCHING & others.keys():
            login["id_suffix"] = others[other].get("id_suffix", "")
    return login


def _claim(folder: Path) -> None:
    folder.mkdir(0o700, parents=True, exist_ok=True)
    names = {path.name for path in folder.iterdir()} - {".gitignore", "extra.acl"}
    if names and "compose.env" not in names and not any(folder.glob("*.login")):
        raise InputError(f"{folder} holds other files. Name a new folder, as it is made private")
    folder.chmod(0o700)
    if not (folder / ".gitignore").exists():
        _write(folder / ".gitignore", "*\n", 0o600)


def _configure(folder: Path, passwords: dict[str, str], extra: str) -> None:
    # Mosquitto reads these as a user of its own. The private folder above hides them from others.
    folder.mkdir(exist_ok=True)
    folder.chmod(0o755)
    prefixes = list(dict.fromkeys(USUAL_PREFIXES.values()))
    rules = [rights.acl_of(user, prefixes) for user in passwords]
    note = "# Written by `podfleet logins`. Rules of your own go in ../extra.acl.\n"
    _write(folder / "acl", "\n".join([note, *rules, extra]), 0o644)
    hashes = (rights.password_line(*each) for each in passwords.items())
    _write(folder / "passwords", "".join(hashes), 0o644)
    if not (folder / "mosquitto.conf").exists():
        shipped = Path(rights.__file__).with_name("mosquitto.conf").read_text()
        local = shipped.replace("\nlistener 1883\n", "\nlistener 1883 127.0.0.1\n")
        _write(folder / "mosquitto.conf", local, 0o644)


def _is_known(user: str) -> bool:
    kind, levels = rights.split_user(user)
    if kind not in rights.DEVICES:
        return user in rights.roles()
    fitting = all(re.fullmatch(LEVEL_PATTERN, level) for level in levels)
    return fitting and len(levels) == len(rights.DEVICES[kind]) and ":" not in user


def _read(path: Path) -> dict[str, str]:
    if not _is_known(path.stem):
        raise InputError(f"{path}: no role, robot or station has this name. Move the file away")
    login = read_login(path)
    if login.get("user") != path.stem or "password" not in login:
        raise InputError(f'{path}: it must have user = "{path.stem}" and a password')
    passed_on = "".join(login.get(key, "") for key in _SECRETS)
    if path.stem in rights.PARTS and re.search(r"['$\\\r\n]", passed_on):
        raise InputError(f"{path}: Compose cannot pass on a value with ', $, \\ or a line end")
    return login


def _extra_rules(path: Path) -> str:
    text = read_text(path, max_mb=1) if path.exists() and path.stat().st_size else ""
    named = False
    lines = [line.strip() for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        if is_legacy(line):
            raise InputError(f"{path}, line {number}: {LEGACY}")
        # A rule before any user would go to whichever user is last in our own rules.
        named = named or line.startswith("user ")
        if not (named and re.fullmatch(r"user \S+|topic (read|write|readwrite|deny) \S+", line)):
            raise InputError(
                f"{path}, line {number}: write `user NAME`, and below it lines like"
                " `topic read FILTER` or `topic write FILTER`"
            )
    return "".join(f"{line}\n" for line in lines if line and not line.startswith("#"))


def _write(path: Path, text: str, mode: int) -> None:
    replace_file(path, text.encode())
    path.chmod(mode)
