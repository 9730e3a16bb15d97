"""The one place where a broker's address and login are read. No error repeats a secret."""

import os
import re
import tomllib
from dataclasses import fields, replace
from pathlib import Path

from broker.address import BrokerAddress
from broker.login import Login
from podfleet.errors import InputError
from podfleet.files.text import LEGACY, is_legacy, read_text

_KEYS = [each.name for each in fields(Login)]
_FILES = ("ca", "cert", "key")
_MAX_BYTES = 4096


def locate(url: str) -> BrokerAddress:
    """Each part of the login is from the URL, or else the environment, or else the login file."""
    try:
        address = BrokerAddress.parse(url)
    except ValueError as error:
        raise InputError(f"--broker: {error}") from None
    file = os.environ.get("PODFLEET_LOGIN")
    given = read_login(_path(file, "PODFLEET_LOGIN")) if file else {}
    for key in _KEYS:
        name = f"PODFLEET_{key.upper()}"
        if value := getattr(address.login, key):
            given[key] = _checked(value, f"--broker: the {key}")
        elif value := os.environ.get(name):
            given[key] = _checked(value, name)
    paths = {key: _path(given[key], f"the {key}") for key in _FILES if key in given}
    login = Login(
        given.get("user"), given.get("password"), id_suffix=given.get("id_suffix"), **paths
    )
    if login.password and not login.user:
        raise InputError("the login has a password, but no user name. Set PODFLEET_USER")
    if login.key and not login.cert:
        raise InputError("the login has a key, but no certificate. Set PODFLEET_CERT")
    if paths and not address.tls:
        raise InputError(f"the login has certificates, but {address} has no TLS. Use mqtts://")
    if paths:
        try:
            login.tls_context()
        except ValueError as error:
            raise InputError(str(error)) from None
    return replace(address, login=login)


def read_login(path: Path) -> dict[str, str]:
    """A login file's keys. The files that it names are found from its own folder."""
    try:
        table = tomllib.loads(read_text(path, max_mb=1))
    except (ValueError, RecursionError) as error:
        # The parser's own words can quote the file.
        line = re.search(r"\(at (line \d+), column \d+\)$", str(error))
        place = f"{path}, {line[1]}" if line else path
        raise InputError(
            f"{place}: a login file is TOML, with lines like password = '...'"
        ) from None
    if not table.keys() <= set(_KEYS):
        raise InputError(f"{path}: a login file has only the keys {', '.join(_KEYS)}")
    given = {}
    for key, value in table.items():
        if not isinstance(value, str):
            raise InputError(f"{path}: {key} must be text, in quotes")
        if is_legacy(value):
            raise InputError(f"{path}: {key}: {LEGACY}")
        if _checked(value, f"{path}: {key}"):
            is_file = key in _FILES
            given[key] = str(path.parent / _path(value, f"{path}: {key}")) if is_file else value
    return given


def _checked(value: str, name: str) -> str:
    if is_legacy(value) or "\0" in value or len(value.encode()) > _MAX_BYTES:
        raise InputError(f"{name} must be UTF-8 text of up to {_MAX_BYTES:,} bytes")
    return value


def _path(text: str, name: str) -> Path:
    # Errors name the file, so what was pasted in place of a name must not get that far.
    if re.search(r"\n|-----BEGIN|://|password\s*=", text):
        raise InputError(f"{name} must be the name of a file")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's own raises for an unknown user.
