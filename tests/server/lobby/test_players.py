"""Who the lobby says is playing, and what the demo says of its callers."""

import sys

from tests.support.hosts import PASSWORD, SHELL


def test_the_lobby_follows_the_players_that_could_be_watched_and_no_others(make_host):
    apps = {
        "open": {**SHELL, "watch": True},
        "closed": SHELL,
        "staff": {**SHELL, "watch": True, "users": ["cleo"]},
    }
    host = make_host(apps=apps).add_user("ada", "bob", "cleo").start()
    for user, app in ("cleo", "closed"), ("cleo", "staff"), ("ada", "open"):
        host.ssh(user, app).expect("ready>")
    lobby = host.ssh(term="vt52").expect("> 1) open")
    bob = host.ssh("bob", "open").expect("ready>")
    lobby.find(r"open +session in use for .* playing: bob\n")
    assert "1 playing" in lobby.text
    assert "cleo" not in lobby.text
    bob.type("\x1cw")
    lobby.until(lambda: "playing" not in lobby.text)

    ahead = host.telnet().expect("login:")
    ahead.type(f"bob\r{PASSWORD}\r2echo typed $((1))\r")
    ahead.expect("typed 1")


def test_the_demo_says_nothing_false_to_a_second_terminal(make_host):
    demo = {"command": [sys.executable, "-m", "termhost.demo"]}
    host = make_host(apps={"demo": demo}).add_user("ada").start()
    first_call = "First call  xterm-256color at 100x30"
    xterm = host.ssh(size=(30, 100)).expect(f"{first_call} by ssh from 127.0.0.1", "kill -9")
    xterm.type("my words")
    xterm.expect("my words", "This call   100x30")
    vt52 = host.telnet(term="vt52", size=(24, 40)).log_in("ada", PASSWORD)
    vt52.expect(first_call, "This call   40x24", "my words", "kill -9").type("\x1ct")
    vt52.expect("now vt52")
