"""Doors: their terminal, their drop files, and a banner that is ANSI art."""

import tomllib

import pytest

from termhost.config.file import validate_config
from termhost.errors import TermhostError
from tests.support.apps import key_logger, script
from tests.support.deployed import APP_USER, ROOT, require_root, require_sandbox
from tests.support.waiting import until

RAW = {"protocol": "raw", "user": "ada", "app": "door", "term": "syncterm", "charset": "cp437"}
# Each read of a line stops the door in the middle of a row, and of a sequence.
DOOR = r"""stty -echo
printf 'junk\033[2J\033[?33h\033[1;5;33;44m[\001\003\020\036\333]%072d\033[' 0; read x
printf '2Cx\033[5Cnext\033[NCDE\016\033[0m.'; read x"""


def door(text, **settings):
    return script(text, emulation="ansi-bbs", **settings)


def test_a_door_for_any_caller_through_a_restart_for_watchers_and_in_recordings(serve):
    apps = {"door": door(DOOR, watch=True, record=True), "keys": key_logger()}
    apps["keys"]["emulation"] = "ansi-bbs"
    apps["line"] = door('stty size; read x; echo "[$x] $TERM"; read x')
    apps["arrow"] = door(r"printf '**\030B00'; read x")
    host = serve(apps=apps, listen=[{"protocol": "ssh"}, RAW, RAW | {"app": "arrow"}])
    host.ssh("ada", "door", size=(30, 100)).expect("[☺♥►▲█]000")
    host.stop()
    pc = host.start().raw(term="xterm")
    pc.until(lambda: b"[\x01\x03\x10\x1e\xdb]000" in pc.received)
    host.ssh("ada", "door", term="vt52").expect("000").type("\r")
    watcher = host.ssh("bob", "watch", "ada", size=(30, 100)).expect("next.")
    host.restart()
    for caller in (watcher, host.ssh("ada", "door", size=(30, 100)).expect("next.")):
        caller.expect("0x\n")
        assert caller.text.split("\n")[:2] == ["[☺♥►▲█]" + "0" * 72 + "x", "     next."]
        assert caller.screen.window().rows[1].styles[5][:3] == (0, 11, 12)
    until(lambda: "[☺♥►▲█]" in next(host.state.glob("recordings/*.cast")).read_text())

    keys = host.ssh("ada", "keys").expect("typed:")
    keys.press("kbs", "kdch1", "kcuu1", "khome", "kend", "kpp", "knp", "kich1")
    keys.type("é")
    keys.expect(r"typed:\x08\x7f^[[A^[[H^[[K^[[V^[[U^[[@\x82")
    pc = host.raw(host.ports[2], term="xterm")
    pc.until(lambda: b"**\x18\x1b[sB00" in pc.received)
    line = host.ssh("ada", "line", size=(40, 132)).expect("40 80")
    line.type("ab░\x7fc\r")
    line.expect("[abc] ansi")


def shows(name, **settings):
    text = r"""test "$0" = "$TERMHOST_DROP_FILE" && echo "$1:$(sed 's/\r$/|/' "$0" | tr -d '\n')."
    read x"""
    return script(text, drop_file=name, args=["{drop_file}", "{drop_dir}"], **settings)


def read_drop_file(host, user, app):
    caller = host.ssh(user, app, size=(24, 400))
    folder, lines = caller.find(r"(?m)^([^:\n]+):(.*)\|\.").groups()
    return folder, ["", *lines.split("|")]


def test_drop_files(serve, tmp_path):
    apps = {"new": shows("door32.sys", cwd=tmp_path), "rbbs": shows("dorinfo1.def", cwd=tmp_path)}
    apps["old"] = shows("./node{node}/DOOR.SYS", cwd=tmp_path)
    (tmp_path / "node1").mkdir()
    (tmp_path / "node1/DOOR.SYS").symlink_to(tmp_path / "elsewhere")
    host = serve(apps=apps)
    _, ada = read_drop_file(host, "ada", "new")
    folder, bob = read_drop_file(host, "bob", "new")
    assert (folder, ada[11]) == ("drop/new/2", "1")
    assert bob[1:5] + bob[6:] == [
        "0",
        "0",
        "38400",
        "termhost",
        "bob",
        "bob",
        "10",
        "546",
        "1",
        "2",
    ]
    assert 0 < int(ada[5]) != int(bob[5]) < 1 << 31

    folder, lines = read_drop_file(host, "ada", "old")
    assert (folder, len(lines[1:]), (tmp_path / "elsewhere").exists()) == ("./node1", 52, False)
    expected = {1: "COM1:", 4: "1", 10: "ada", 18: "32760", 20: "GR", 21: "24", 36: "ada"}
    assert {number: lines[number] for number in expected} == expected
    _, lines = read_drop_file(host, "ada", "rbbs")
    assert lines[4:8] + lines[10:] == [
        "COM1",
        "38400 BAUD,N,8,1",
        "0",
        "ada",
        "1",
        "10",
        "546",
        "-1",
    ]


def test_the_example_door_and_a_drop_file_in_another_users_sandbox(serve):
    require_root()
    require_sandbox()
    vault = tomllib.loads((ROOT / "config/bbs.toml").read_text())["apps"]["vault"]
    host = serve(apps={"vault": vault, "door": shows("door32.sys", sandbox=True, run_as=APP_USER)})
    folder, lines = read_drop_file(host, "ada", "door")
    assert (folder, lines[7]) == ("/tmp", "ada")
    player = host.ssh("bob", "vault").expect("☼ THE VAULT ☼", "bob ░▒▓\n\nThe dial", "♥♥♥♥♥♥ Dial:")
    player.type("x\r")
    player.expect("A number, please.\n♥♥♥♥♥♥ Dial:").type("999\r")
    player.expect("Dial: 999    ▼ lower", "♥♥♥♥♥  Dial:")


def test_a_banner_of_ansi_art_before_the_login_and_in_the_lobby(make_host):
    art = b"\x1b[2J\x1b[1;31;44m" + b"\xdc" * 80 + b"\x1b[0m\x1b[3C\x03 BBS\r\n\x1anot shown"
    host = make_host(banner_file="welcome.ans", banner="Plain", apps={n: door("") for n in "ab"})
    assert "welcome.ans must be a file" in host.run("check", check=False).stdout
    (host.folder / "welcome.ans").write_bytes(art)
    host.add_user("ada").start()
    for caller in (host.telnet().expect("login:"), host.ssh("ada").expect("Your choice")):
        caller.expect("▄" * 80 + "\n   ♥ BBS\n\n")
        row = next(row for row in caller.screen.window().rows if "▄" in row.text)
        assert {(style.fg, style.bg) for style in row.styles} == {(9, 4)}
    assert host.ssh("ada", term="vt52").expect("BBS", "Your choice").received.isascii()
    (host.folder / "welcome.ans").unlink()
    host.telnet().expect("Plain", "login:")
    host.await_event("banner-not-read")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"drop_file": "chain.txt"}, "drop_file: must be one of door32.sys"),
        ({"emulation": "ansi"}, "must be 'ansi-bbs'"),
        ({"emulation": "ansi-bbs", "encoding": "latin-1"}, "always in cp437"),
    ],
)
def test_mistakes(settings, complaint, tmp_path):
    with pytest.raises(TermhostError, match=complaint):
        validate_config({"apps": {"door": script("", **settings)}}, tmp_path, "host.toml")
