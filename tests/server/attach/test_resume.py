"""The main job: a session follows its user from one terminal and protocol to another."""

import os
import signal

from tests.support.hosts import PASSWORD
from tests.support.programs import require
from tests.support.waiting import is_running, until

IDLE = "while :; do sleep .05; done\r"


def test_nano_goes_from_xterm_to_vt52_to_a_vt100_over_telnet(serve, tmp_path):
    nano = [require("nano", "nano"), "--ignorercfiles", "notes.txt"]
    host = serve(apps={"notes": {"command": nano, "cwd": tmp_path}})

    xterm = host.ssh().expect("GNU nano")
    xterm.type("first line\rsecond line")
    xterm.expect("second line").hang_up()

    vt52 = host.ssh(term="vt52").expect("first line", "second line")
    vt52.press("kcuu1", *["kcub1"] * 4)
    vt52.type("edited ")
    vt52.expect("first edited line").hang_up()
    assert b"\x1b[" not in vt52.received

    vt100 = host.telnet(term="vt100").log_in("ada", PASSWORD).expect("first edited line")
    vt100.type("\x0f")
    vt100.expect("File Name to Write").type("\r")
    vt100.expect("Wrote 2 lines").type("\x18")
    vt100.until_closed()
    assert (tmp_path / "notes.txt").read_text() == "first edited line\nsecond line\n"


def test_a_session_takes_the_size_of_each_caller_and_each_resize(serve):
    host = serve()
    first = host.ssh(size=(30, 100)).expect("ready>")
    first.type("stty size\r")
    first.expect("30 100").hang_up()

    second = host.telnet(size=(20, 60)).log_in("ada", PASSWORD).expect("30 100")
    second.type("stty size; set +m; trap 'stty size' WINCH; echo armed$?; " + IDLE)
    second.expect("20 60", "armed0").resize(25, 90)
    second.expect("25 90")


def test_a_new_call_takes_over_from_one_that_still_looks_open(serve):
    host = serve()
    first = host.ssh().expect("ready>")
    first.type("echo mine$$\r")
    mark = first.find(r"mine\d+")[0]

    host.ssh().expect(mark)
    assert first.exit_status() == 0
    assert "Another call has taken this session" in first.text
    assert len(host.sessions()) == 1


def test_each_user_has_a_session_of_each_app(serve):
    shell = {"command": ["sh", "-c", 'echo "$TERMHOST_USER in $TERMHOST_APP"; cat']}
    host = serve(apps={"one": shell, "two": shell})
    for user, app in [("ada", "one"), ("ada", "two"), ("bob", "one")]:
        host.ssh(user, app).expect(f"{user} in {app}")
    listed = host.sessions()
    assert [(each["user"], each["app"], each["attached"], each["term"]) for each in listed] == [
        ("ada", "one", True, "xterm-256color"),
        ("ada", "two", True, "xterm-256color"),
        ("bob", "one", True, "xterm-256color"),
    ]
    assert all(is_running(each["pid"]) for each in listed)


def test_last_output_stays_readable_and_the_status_is_passed_on(serve):
    script = r"printf '\033[?1000h\033[?25l'; echo waiting; read x; echo last words; exit 7"
    host = serve(apps={"app": {"command": ["sh", "-c", script]}})
    caller = host.ssh().expect("waiting")
    caller.until(lambda: caller.screen.mouse and not caller.screen.cursor_visible)
    caller.type("\r")
    assert caller.exit_status() == 7
    assert "last words" in caller.text
    screen = caller.screen
    assert (screen.alternate_screen, bool(screen.mouse), screen.cursor_visible) == (
        False,
        False,
        True,
    )
    assert host.sessions() == []


def test_a_program_that_ends_at_once_is_seen_whole(serve):
    host = serve(apps={"app": {"command": ["sh", "-c", "seq 3000; exit 3"]}})
    for term in ["xterm-256color", "vt52", "dumb"] * 3:
        caller = host.ssh(term=term)
        assert caller.exit_status() == 3
        assert "2999\n3000" in caller.text


def test_a_program_that_ended_unseen_shows_its_last_screen(serve):
    host = serve()
    caller = host.ssh().expect("ready>")
    caller.type("trap 'echo fare$0; exit 5' TERM; echo pid$$; " + IDLE)
    pid = int(caller.find(r"pid(\d+)")[1])
    caller.hang_up()
    host.await_event("detach")
    os.kill(pid, signal.SIGTERM)
    host.await_event("app-exit", status=5)
    until(lambda: not is_running(pid))

    again = host.ssh().expect("fare/", "The program ended with status 5")
    again.type("\r")
    again.until(lambda: again.text.strip() == "ready>")


def test_modes_come_back_on_resuming(serve):
    script = r"printf '\033[?1002h\033[?1006h\033[?2004h\033[?1hon\n'; cat -v"
    host = serve(apps={"app": {"command": ["sh", "-c", script]}})
    host.ssh(term="vt100").expect("on").hang_up()

    caller = host.ssh().expect("on")
    caller.until(lambda: caller.screen.mouse and b"\x1b[?2004h" in caller.received)
    caller.type("\x1bOA\x1b[<0;3;4M\x1b[200~pasted\x1b[201~")
    caller.expect("^[OA^[[<0;3;4M^[[200~pasted^[[201~")
    caller.type("\x1cd")
    assert caller.exit_status() == 0
    assert not caller.screen.mouse
    assert caller.received.rfind(b"\x1b[?2004l") > caller.received.rfind(b"\x1b[?2004h")
