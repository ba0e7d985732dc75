"""Watching: anyone on any terminal may look, and nobody can touch."""

import contextlib
import os
import signal
from collections import deque

import pytest

from curterm.keys import Text
from curterm.screen.window import Modes, MouseMode, Window
from termhost.attach.viewport import MAX_KEYSTROKES, Viewport, first_keystrokes, with_hint
from termhost.cli.kill import kill_session
from termhost.config.file import load_config
from tests.support.hosts import PASSWORD, SHELL, Host
from tests.support.programs import require

WATCHED = {**SHELL, "watch": True}


@pytest.fixture(scope="module")
def shared_host(tmp_path_factory):
    host = Host(
        tmp_path_factory.mktemp("host"),
        apps={"game": WATCHED, "plain": SHELL, "staff": {**WATCHED, "users": ["ada"]}},
        limits={"watchers_per_session": 2},
        listen=[
            {"protocol": "ssh"},
            {"protocol": "telnet"},
            {"protocol": "raw", "term": "xterm", "user": "bob"},
        ],
    )
    with contextlib.closing(host):
        yield host.add_user("ada", "bob").start()


@pytest.fixture
def host(shared_host):
    """With no session left from another test."""
    yield shared_host
    for caller in shared_host.callers:
        caller.hang_up()
    ended = {event["session"] for event in shared_host.events("session-end")}
    for event in shared_host.events("session-start"):
        if event["session"] not in ended:
            kill_session(load_config(shared_host.config_file), event["session"], "the test is over")


def refusal(host):
    caller = host.ssh("bob", "watch", "ada", size=(24, 100))
    assert caller.exit_status() == 1
    return caller.text


def test_a_vt52_and_a_small_screen_watch_an_xterm_player_in_nano(host):
    player = host.ssh("ada", "game").expect("ready>")
    player.type(f"{require('nano', 'nano')} --ignorercfiles\r")
    player.expect("GNU nano")
    vt52 = host.ssh("bob", "watch", "ada", term="vt52").expect("GNU nano", "Watching ada")
    small = host.ssh("bob", "watch", "ADA", size=(8, 30)).expect("GNU nano")
    player.expect("[2 watching]")
    assert "its limit of 2 watchers" in refusal(host)

    player.type("".join(f"line {n}\r" for n in range(40)) + " " * 60 + "far corner")
    player.expect("far corner")
    small.expect("far corner")
    assert "line" not in small.text and "GNU nano" not in small.text

    def alike():
        player.read()
        below_the_title = [caller.text.split("\n")[1:] for caller in (vt52, player)]
        return (
            below_the_title[0] == below_the_title[1] and vt52.screen.cursor == player.screen.cursor
        )

    vt52.until(alike, "the vt52 to show what the player sees")
    assert "[2 watching]" not in vt52.text
    assert vt52.screen.faults == []

    small.type("q")
    assert small.exit_status() == 0
    assert not small.screen.alternate_screen
    player.expect("[1 watching]")
    vt52.hang_up()
    player.until(lambda: "watching" not in player.text)


def test_watchers_cannot_type_resize_or_hold_up_the_player(host):
    player = host.ssh("ada", "game").expect("ready>")
    player.type(r"printf '\033[?1000h\033[5ifor the printer\033[4i'; echo armed$?" + "\r")
    player.until(lambda: player.screen.mouse)

    meddler = host.ssh("bob", "watch", "ada", size=(40, 120)).expect("armed0")
    meddler.type("echo intruder\r\x1b[200~pasted\x1b[201~\x1b[<0;3;4M\x04")
    meddler.resize(10, 50)
    meddler.expect("Watching ada")
    assert not meddler.screen.mouse and b"\x1b[5i" not in meddler.received

    # Neither watcher reads during the flood: one is on a bare socket, and one's ssh is stopped.
    deaf = host.raw().expect("Welcome")
    deaf.type("w")
    deaf.expect("Watch a session").type("1")
    deaf.expect("armed0")
    player.expect("[2 watching]")
    os.kill(meddler.process.pid, signal.SIGSTOP)
    player.type("stty size; echo status$?\r")
    player.expect("24 80", "status0")
    assert "intruder" not in player.text and "pasted" not in player.text
    player.type("head -c 1500000 /dev/urandom | base64; echo flood$?\r")
    player.expect("flood0")

    os.kill(meddler.process.pid, signal.SIGCONT)
    for watcher in (meddler, deaf):
        watcher.expect("flood0")
        assert len(watcher.received) < 500_000, "it skipped what it had missed"


def test_who_can_be_watched_and_by_whom(host):
    for app in ("plain", "staff"):
        host.ssh("ada", app).expect("ready>")
    assert "no session that you can watch" in refusal(host)
    own_list = host.ssh("ada", "watch").expect("staff")
    assert "plain" not in own_list.text

    player = host.ssh("ada", "game", size=(30, 100)).expect("ready>")
    watcher = host.telnet(term="vt100").log_in("bob", PASSWORD).expect("w) watch")
    watcher.type("w")
    watcher.find(r"1\) ada +game +100x30 +idle \d+ s +0 watching")
    assert "staff" not in watcher.text
    watcher.type("1")
    watcher.expect("ready>")
    own_list.type("r")
    own_list.find("game .* 1 watching")

    player.expect("[1 watching]").type("\x1cw")
    player.expect("Nobody can watch you now")
    assert "[1 watching]" not in player.text
    watcher.expect("The player turned watching off")
    assert "game" not in watcher.text
    assert "no session that you can watch" in refusal(host)

    player.type("\x1cw")
    player.expect("Others can watch you again")
    watcher.type("r")
    watcher.expect("game").type("1")
    watcher.expect("ready>")
    player.type("exit\r")
    watcher.expect("The session has ended")


def test_a_reload_sends_away_those_who_may_no_longer_watch(serve):
    host = serve(apps={"game": WATCHED})
    player = host.ssh("ada").expect("ready>")
    ada, bob = (host.ssh(user, "watch", "ada").expect("ready>") for user in ("ada", "bob"))
    for change, leaver in [({"users": ["ada"]}, bob), ({"watch": False}, ada)]:
        player.expect("[2 watching]" if leaver is bob else "[1 watching]")
        host.configure(apps={"game": WATCHED | change})
        host.run("reload")
        leaver.expect("You may no longer watch")


def numbered(lines, columns):
    window = Window.blank(lines, columns)
    for line in range(lines):
        window.addstr(line, 0, "".join(f"{line}:{column:<8}" for column in range(0, columns, 10)))
    return window


def test_the_view_moves_only_when_the_cursor_leaves_it():
    window, viewport = numbered(10, 80), Viewport()
    window.modes = Modes(mouse=MouseMode.CLICKS, bracketed_paste=True)
    for cursor, corner, shown_cursor in [
        ((3, 19), "0:0", (3, 19)),
        ((4, 20), "2:10", (2, 10)),
        ((2, 29), "2:10", (0, 19)),
        ((9, 79), "6:60", (3, 19)),
        ((0, 0), "0:0", (0, 0)),
    ]:
        window.cursor = cursor
        shown = viewport.show(window, (4, 20))
        assert (shown.rows[0].text.split()[0], shown.cursor) == (corner, shown_cursor)
        assert shown.modes == Modes()


def test_a_hint_keeps_clear_of_the_cursor():
    window = numbered(3, 10)
    for cursor, text in [((0, 1), "0:0\n1:0\nhint"), ((2, 1), "hint\n1:0\n2:0")]:
        window.cursor = cursor
        assert (with_hint(window, "hint").text, with_hint(window, "hint").cursor) == (text, cursor)


def test_a_flood_of_keys_is_dropped_unread():
    events = deque([Text("x" * 1000)] * 50)
    assert len(list(first_keystrokes(events))) == MAX_KEYSTROKES
    assert not events
