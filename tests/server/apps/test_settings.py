"""An app's own settings: arguments, node numbers, size, time limits, menus and encodings."""

import sqlite3

import pytest

from termhost.config.file import validate_config
from termhost.errors import TermhostError
from tests.support.apps import script
from tests.support.waiting import until

NODE = script('echo "$0 is on $1=$TERMHOST_NODE."; read line', args=["{user}", "{node}"])


def test_node_numbers_hold_across_workers_and_restarts(serve):
    host = serve(workers=2, apps={"door": {**NODE, "max_sessions": 2}}).add_user("cy")
    ada = host.ssh("ada").expect("ada is on 1=1.")
    host.ssh("bob").expect("bob is on 2=2.").hang_up()
    assert host.ssh("cy").expect("door is full", "limit of 2").exit_status() == 1
    ada.type("\r")
    ada.until_closed()
    host.stop()
    with sqlite3.connect(host.state / "termhost.db") as database:
        database.executescript("DELETE FROM node_numbers; DELETE FROM sessions")
    host.start()
    host.ssh("cy").expect("cy is on 1=1.")
    host.ssh("ada").expect("door is full")
    host.ssh("bob").expect("bob is on 2=2.")


def test_size_before_and_time_limits(serve):
    apps = {
        "fixed": script("while stty size; do read line; done", size="60x20"),
        "tall": script(r"printf 'top\033[30;1Hbottom'; read line", size="80x30"),
        "prepared": script("echo app; read x", before=["printf", "%s|", "$HOME; *", "{user}"]),
        "unprepared": script("echo started", before=["sh", "-c", "echo no; exit 7"]),
        "idle": script("while sleep 0.2; do echo busy; done", idle_seconds=2),
        "door": {**NODE, "max_sessions": 1, "detached_seconds": 0},
    }
    host = serve(apps=apps)
    idler = host.ssh("ada", "idle")
    idler.expect("This session is idle").expect("Session ended: it was idle for too long.")

    fixed = host.ssh("ada", "fixed", size=(40, 100)).expect("20 60")
    fixed.resize(30, 90)
    fixed.type("\r")
    fixed.until(lambda: fixed.text.count("20 60") == 2)
    assert "top" not in host.ssh("ada", "tall").expect("bottom").text

    host.ssh("ada", "prepared").expect("$HOME; *|ada|app")
    refused = host.ssh("ada", "unprepared")
    assert (refused.exit_status(), "started" in refused.text) == (7, False)

    host.ssh("ada", "door").expect("ada is on 1").hang_up()
    host.await_event("session-end", cause="it was detached for too long")
    until(lambda: "door" not in [each["app"] for each in host.sessions()])
    host.ssh("bob", "door").expect("bob is on 1")


def test_sub_menus_fixed_keys_and_a_players_own_encoding(serve):
    corner = script(r"printf '[\304\277] %s' $TERMHOST_ENCODING; read x", encodings=["cp437"])
    apps = {
        "hack": {**corner, "menu": "Games/NetHack", "key": "p"},
        "rogue": script("true", menu="Games"),
        "secret": script("true", menu="Staff", users=["bob"]),
        "post": script("echo the post; read x", key="p"),
    }
    host = serve(apps=apps, menu_keys={"Games/NetHack": "n"})
    ada = host.ssh("ada").expect("1) Games/", "p) post", "z) password")
    assert "Staff" not in ada.text
    ada.type("o")
    ada.expect("2) cp437").type("2")
    ada.expect("hack is read as cp437").type("1")
    ada.expect("n) NetHack/", "1) rogue").type("np")
    ada.expect("[─┐] cp437").type("\x1cl")
    ada.expect("Games/NetHack", "p) hack").type("qq")
    ada.find(r"Games/ +session waiting")
    ada.type("p")
    ada.expect("the post")
    host.ssh("bob", "hack").expect("[Ŀ] utf-8")


@pytest.mark.parametrize(
    ("settings", "menu_keys", "complaint"),
    [
        ({"key": "A"}, {}, "apps.two.key: apps.one.key is 'a' too"),
        ({"menu": "M"}, {"M": "a"}, "menu_keys.M: apps.one.key is 'a' too"),
        ({}, {"M": "m"}, "no app has the menu 'M'"),
        ({"key": "q"}, {}, "other than q"),
        ({"menu": "a//b"}, {}, "titles with slashes between"),
        ({"before": "mkdir x"}, {}, "before: must be a list of words"),
    ],
)
def test_mistakes_are_named(tmp_path, settings, menu_keys, complaint):
    apps = {"one": script("", key="a"), "two": script("", **settings)}
    with pytest.raises(TermhostError, match=complaint):
        validate_config({"apps": apps, "menu_keys": menu_keys}, tmp_path, "host.toml")
