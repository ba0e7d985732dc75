"""`termhost connect` comes back by itself, and repaints only when it has to."""

import contextlib
import signal
import socket
from pathlib import Path

from tests.support.hosts import SHELL
from tests.support.programs import require
from tests.support.reconnecting import Link, connect, resumed, trusting, write_ssh_config
from tests.support.waiting import PATIENCE


def test_vim_survives_the_server_with_no_key_press_and_no_repaint(serve, tmp_path, record_property):
    lines = (f"{n:2} the quick brown fox jumps over the lazy dog, {n**7}" for n in range(60))
    (tmp_path / "text").write_text("\n".join(lines))
    vim = [require("vim", "vim"), "--clean", "-n", "text"]
    host = serve(apps={"vim": {"command": vim, "cwd": tmp_path}})
    write_ssh_config(host, *trusting(host))
    caller = connect(host, "there").expect("22 the quick")
    caller.type("ihalf a ")
    before = caller.expect("half a", "INSERT").screen.window()

    def scribble_while_down():
        host.stop(signal.SIGKILL)
        Path(caller.tty_name).write_text("\x1b[5;5Hx")
        host.start()

    after_kill = resumed(host, caller, host.restart)
    assert caller.screen.window() == before
    after_term = resumed(host, caller, lambda: host.restart(signal.SIGTERM))
    assert caller.screen.window() == before
    scribbled = resumed(host, caller, scribble_while_down)
    assert caller.screen.window() == before

    record_property("bytes", [after_kill, after_term, scribbled])
    assert [after_kill[0], after_term[0], scribbled[0]] == ["kept", "kept", "repainted"]
    assert max(after_kill[1], after_term[1]) < 0.05 * scribbled[1]
    caller.type("thought \x1b:wq\r")
    assert caller.exit_status() == 0
    assert (tmp_path / "text").read_text().startswith("half a thought  0 the")
    assert not caller.screen.alternate_screen


def test_a_silent_link_is_replaced_and_the_app_chosen_in_the_lobby_found_again(serve):
    host = serve(apps={"one": {"command": ["cat"]}, "two": SHELL})
    with contextlib.closing(Link(host.port("ssh"))) as link:
        impatient = "ServerAliveInterval 1", "ServerAliveCountMax 1"
        write_ssh_config(host, *trusting(host), *impatient, port=link.port)
        caller = connect(host, "there", "lobby").expect("Welcome, ada")
        caller.type("2")
        caller.expect("ready>")
        assert resumed(host, caller, link.cut)[0] == "kept"

        # The client still thinks that the link is up when the terminal is written to.
        def cut_and_scribble():
            link.cut()
            Path(caller.tty_name).write_text("scribble")

        assert resumed(host, caller, cut_and_scribble)[0] == "repainted"
        assert caller.text.strip() == "ready>"
        caller.type("exit 4\r")
        assert caller.exit_status() == 4


def test_ctrl_c_gives_up_while_the_server_is_away_and_leaves_a_sane_terminal(serve):
    script = r"printf '\033[?1000h\033[?25lon'; cat"
    host = serve(apps={"app": {"command": ["sh", "-c", script]}})
    write_ssh_config(host, *trusting(host))
    caller = connect(host, "there").expect("on")
    caller.until(lambda: caller.screen.mouse)
    host.stop(signal.SIGKILL)
    with socket.create_server(("127.0.0.1", host.port("ssh"))) as mute:
        mute.settimeout(PATIENCE)
        mute.accept()[0].close()
    caller.type("\x03")
    assert caller.exit_status() == 255
    screen = caller.screen
    assert screen.cursor_visible
    assert not screen.mouse
    assert not screen.alternate_screen
