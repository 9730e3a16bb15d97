"""Reading logins, and making them."""

import os
import stat
import sys

import pytest

from broker.login import Login
from podfleet.credentials import locate, read_login
from podfleet.errors import InputError
from podfleet.logins import device_user, write_logins
from tests.brokers import free_port
from tests.processes import podfleet


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("PODFLEET_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PODFLEET_LOGIN", str(tmp_path / "my.login"))
    return tmp_path / "my.login"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_url_comes_before_the_environment_and_that_before_the_file(file, monkeypatch, encoding):
    file.write_text("user = 'ann'\r\npassword = 'é1'\r\n", encoding)
    assert locate("mqtt://lab").login == Login("ann", "é1")
    monkeypatch.setenv("PODFLEET_USER", "")
    monkeypatch.setenv("PODFLEET_PASSWORD", "2")
    assert locate("mqtt://lab").login == Login("ann", "2")
    assert locate("mqtt://bob:3@lab").login == Login("bob", "3")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"user = 'ann'\npassword = hunter2\n", "my.login, line 2: a login file is TOML"),
        (b"[hunter2]\n[hunter2]\n", "my.login, line 2: a login file is TOML"),
        (b"hunter2 = 'ann'", "only the keys user, password"),
        (b"password = ['hunter2']", "password must be text"),
        (b"password = " + b"[" * 100_000, "a login file is TOML"),
        (b"user = 'ann'\npassword = 'hunter2\xe9'", "Save it as UTF-8"),
        (b"user = 'ann'\npassword = '" + b"hunter2" * 1000 + b"'", "up to 4,096 bytes"),
        (b"password = 'hunter2'", "no user name"),
        (b"key = '-----BEGIN PRIVATE KEY----- hunter2'", "key must be the name of a file"),
        (b"ca = 'ca.pem'", "has no TLS. Use mqtts://"),
    ],
    ids=range(10),
)
def test_a_bad_login_file_is_refused_and_not_quoted(file, content, cause):
    file.write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        locate("mqtt://lab")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "command",
    [
        "status --broker mqtt://ann:hunter2@127.0.0.1:x",
        "status --broker mqtt://ann:hunter2%ff@127.0.0.1:{port}",
        "status --broker {url} {url}",
        "run {url} --broker {url}",
        "run --listen ann:hunter2@127.0.0.1:x",
    ],
)
def test_a_bad_command_line_does_not_bring_its_password_back(command):
    port = free_port()
    words = command.format(port=port, url=f"mqtt://ann:hunter2@127.0.0.1:{port}").split()
    done = podfleet(*words, status=2)
    assert "hunter2" not in done.stdout + done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="has no file modes")
def test_logins_are_private_and_each_has_its_own_password(tmp_path):
    files = [*write_logins(tmp_path / "a", []), *write_logins(tmp_path / "b", [])]
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o700
    assert {stat.S_IMODE(f.stat().st_mode) for f in [*files, tmp_path / "a/compose.env"]} == {0o600}
    passwords = {read_login(file)["password"] for file in files}
    assert len(passwords) == len(files)
    for_the_broker = "".join(file.read_text() for file in (tmp_path / "a/mosquitto").iterdir())
    assert not any(password in for_the_broker for password in passwords)
    assert "\nlistener 1883 127.0.0.1\n" in for_the_broker


def test_adding_keeps_what_exists_and_deleting_revokes(tmp_path):
    conf = tmp_path / "mosquitto/mosquitto.conf"
    kept = {file: file.read_text() for file in write_logins(tmp_path, [])} | {conf: "# mine"}
    conf.write_text("# mine")
    robot = tmp_path / "robot.acme.7.login"
    assert str(robot) in podfleet("logins", tmp_path, "--robot", "acme/7").stdout
    assert "robot.acme.7:" in (tmp_path / "mosquitto/passwords").read_text()
    robot.unlink()
    assert write_logins(tmp_path, []) == []
    assert not any("acme" in file.read_text() for file in conf.parent.iterdir())
    assert {file: file.read_text() for file in kept} == kept


def test_whoever_may_dispatch_has_the_same_client_ids_even_with_a_new_password(tmp_path):
    before = {file.stem: read_login(file) for file in write_logins(tmp_path, [])}
    (tmp_path / "dispatcher.login").unlink()
    [after] = map(read_login, write_logins(tmp_path, []))
    assert after["password"] != before["dispatcher"]["password"]
    same = {user for user, login in before.items() if login["id_suffix"] == after["id_suffix"]}
    assert same == {"dispatcher", "run"}


@pytest.mark.parametrize("name", ["acme", "a/b/c", "+/7", "acme/#", "a/7\nuser x", "a%2E/7", "a/"])
def test_a_robots_name_cannot_widen_its_rights(name):
    with pytest.raises(InputError, match="must be MANUFACTURER/SERIAL"):
        device_user("robot", name)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("notes.txt", "", "holds other files"),
        ("robot.+.+.login", "user = 'robot.+.+'\npassword = 'x'", "no role, robot or station"),
        ("wms.login", "user = 'operator'\npassword = 'x'", 'must have user = "wms"'),
        ("extra.acl", "topic write #", "extra.acl, line 1: write `user NAME`"),
    ],
)
def test_a_folder_with_a_mistake_gets_no_configuration(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        write_logins(tmp_path, [])
    assert not (tmp_path / "mosquitto").exists()
