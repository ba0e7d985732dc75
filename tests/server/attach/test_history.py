"""Lines reach the scrollback of a real terminal, once each and in order."""

import contextlib
import re
import signal

import pytest

from tests.support.hosts import TERMHOST, Host
from tests.support.panes import Tmux
from tests.support.reconnecting import trusting, write_ssh_config
from tests.support.waiting import until

# A shell with no prompt and no echo, so that the screen has only what commands print.
QUIET = {"command": ["sh", "-c", 'stty -echo; echo start; while read -r x; do eval "$x"; done']}
APPS = "plain flood regions resize wrapped again watched pager paced ended".split()  # noqa: SIM905
MENU = "\x1c"


def numbers(first, last):
    return [str(number) for number in range(first, last + 1)]


def await_size(lines, columns):
    return f'until [ "$(stty size)" = "{lines} {columns}" ]; do sleep 0.01; done'


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    apps = {name: {**QUIET, "watch": True} for name in APPS}
    apps["full"] = {
        "command": ["sh", "-c", r"printf '\33[?1049hfull'; read x; printf '\33[?1049l'"]
    }
    with contextlib.closing(Host(tmp_path_factory.mktemp("h") / "h", apps=apps, workers=2)) as host:
        yield host.add_user("ada", "bob", "cy").start()


@pytest.fixture
def tmux(tmp_path):
    with contextlib.closing(Tmux(tmp_path)) as server:
        yield server


def call(tmux, host, *words, user="ada", before=""):
    return tmux.open(host.ssh_command(user, *words, options=["RequestTTY=yes"]), before)


def test_lines_follow_the_callers_own_text_and_a_resume_sends_them_first(host, tmux):
    pane = call(tmux, host, "plain", before="echo mine; echo; echo too")
    lines = ["mine", "", "too", "start"]
    pane.expect_lines(lines)
    assert not pane.on_alternate
    pane.type("seq 60\r").expect_lines(lines := lines + numbers(1, 60))
    pane.type(MENU).expect("d)etach").type("r")
    pane.type("for n in $(seq 61 90); do echo $n; sleep 0.001; done; seq 91 2500\r")
    pane.expect_lines(lines := lines + numbers(61, 2500))

    pane.type(r"echo last; printf '\33[?1049h'; seq 7000 7100" + "\r").expect("7100")
    assert pane.on_alternate
    pane.type(r"printf '\33[?1049l'; echo back" + "\r")
    pane.expect_lines(lines := [*lines, "last", "back"])
    assert not pane.on_alternate

    again = call(tmux, host, "plain").expect_lines(lines[-1023:])
    pane.expect_lines([*lines, "Another call has taken this session.", "gone"])
    again.type("seq 30; exit\r").expect_lines([*lines[-1023:], *numbers(1, 30), "gone"])


def test_an_app_on_the_alternate_screen_leaves_the_main_one_alone(host, tmux):
    pane = call(tmux, host, "full", before="echo mine").expect("full")
    assert pane.on_alternate
    assert pane.type("\r").expect("gone").text.split() == ["mine", "gone"]


def test_a_flood_gives_its_last_lines_and_counts_the_rest(host, tmux):
    pane = call(tmux, host, "flood").expect("start").type("seq 200000\r")
    until(lambda: pane.lines[-1023:] == numbers(198_978, 200_000), "the end of the flood")
    expected, gaps = 0, 0
    for line in pane.lines:
        if skipped := re.fullmatch(r"\[([\d,]+) lines? skipped\]", line):
            expected, gaps = expected + int(skipped[1].replace(",", "")), gaps + 1
        else:
            assert line == (str(expected) if expected else "start")
            expected += 1
    assert gaps


def test_only_what_leaves_the_top_is_saved_and_clear_erases_it(host, tmux):
    pane = call(tmux, host, "regions").expect("start")
    slowly = "for n in $(seq {} {}); do echo line $n of many; sleep 0.001; done"
    text = [f"line {number} of many" for number in range(100)]
    pane.type(r"printf '\33[2;24r\33[2H'; " + slowly.format(1, 40) + "\r")
    pane.expect_lines(["start", *text[19:41]])
    pane.type(
        r"printf '\33[r\33[H\33[M\33[24Hbar\33[1;23r\33[23H'; " + slowly.format(41, 50) + "\r"
    )
    pane.expect_lines([*text[19:51], "", "bar"])
    pane.type(r"printf '\33[r\33[H\33[2Jwiped\n'" + "\r").expect_lines([*text[19:29], "wiped"])
    pane.type("clear; echo clean\r").expect_lines(["clean"])
    call(tmux, host, "regions").expect_lines(["clean"])


def test_resizes_lose_nothing_and_repeat_nothing(host, tmux):
    pane = call(tmux, host, "resize", before="seq 101 110").expect("start")
    lines = [*numbers(101, 110), "start"]

    def resize(rows, columns):
        pane.resize(rows, columns)
        lines.append(f"now {rows}x{columns}")
        pane.type(f"{await_size(rows, columns)}; echo {lines[-1]}\r").expect_lines(lines)

    resize(30, 80)
    lines += numbers(1, 60)
    pane.type("seq 60\r").expect_lines(lines)
    for size in (40, 80), (10, 60), (100, 100), (24, 80):
        resize(*size)


def test_wrapped_lines_stay_one_line_in_the_scrollback_and_through_resizes(host, tmux):
    lines = ["start", *(f"{number:0{30 + number * 37 % 200}}" for number in range(60))]
    show = 'for n in $(seq {} {}); do printf "%0$((30 + n * 37 % 200))d\\n" $n; {} done'
    pane = call(tmux, host, "wrapped", user="bob").expect("start")
    pane.type(f"{show.format(0, 29, 'sleep 0.002;')}; {show.format(30, 59, '')}\r")
    pane.expect_lines(lines, joined=True)
    pane = call(tmux, host, "wrapped", user="bob").expect_lines(lines, joined=True)
    for columns in 40, 80:
        pane.resize(24, columns)
        lines.append(f"now {columns}")
        pane.type(f"{await_size(24, columns)}; echo {lines[-1]}\r").expect_lines(lines, joined=True)


def test_coming_back_from_the_lobby_brings_only_what_is_new(host, tmux):
    pane = call(tmux, host, "lobby", user="bob").expect("Welcome, bob")
    key = re.search(r"(\w)\W+again", pane.text)[1]
    pane.type(key).expect("start").type("seq 60\r").expect_lines(["start", *numbers(1, 60)])
    pane.type(MENU + "l").expect("Welcome, bob").type(key).expect("60")
    pane.type("seq 61 70\r").expect_lines(["start", *numbers(1, 70)])


def test_a_watcher_gets_what_scrolls_off_while_it_watches(host, tmux):
    pane = call(tmux, host, "watched", user="cy").expect("start").type("seq 100\r").expect("100")
    watcher = call(tmux, host, "watch", "cy", user="bob", before="echo mine").expect("100")
    pane.expect("1 watching").type("seq 101 200\r")
    watcher.expect("200").type("q").expect_lines(["mine", *numbers(78, 200), "gone"])
    pane.expect_lines(["start", *numbers(1, 200)])


@pytest.mark.parametrize(("user", "term"), [("ada", "xterm-256color"), ("bob", "vt52")])
def test_the_pager_pages_and_searches_on_any_terminal(host, user, term):
    caller = host.ssh(user, "pager", term=term).expect("start")
    hidden = r"printf 'pin \33[8m4711\33[m\n'"
    caller.type(f"echo Needle one; {hidden}; seq 100; echo needle two; seq 101 200\r")
    caller.expect("200").type(MENU + "b")
    caller.expect("q quits").type("b")
    caller.expect("\n170\n").type("?needle\r")
    caller.expect("needle two").type("n")
    caller.expect("Needle one", "pin").type("/4711\r")
    caller.expect("Not found: 4711").type("G")
    caller.expect("200").type(f"qecho on {term}\r")
    caller.expect(f"200\non {term}")
    assert term != "vt52" or b"4711" not in caller.received.replace(b": 4711", b"")


def test_a_paced_line_gets_only_the_screen(host):
    caller = host.ssh("ada", "paced").expect("start")
    caller.type(MENU + "s115200\r")
    caller.until(lambda: caller.screen.alternate_screen)
    caller.type("seq 7000 9000\r")
    caller.expect("9000")
    assert len(caller.received) < 5000


def test_the_history_of_a_program_that_ended_unseen_is_sent(host, tmux, tmp_path):
    pane = call(tmux, host, "ended").expect("start")
    pane.type(f"until [ -e {tmp_path}/go ]; do sleep 0.01; done; seq 60; exit 9\r{MENU}d")
    pane.expect("gone")
    (tmp_path / "go").touch()
    host.await_event("app-exit", status=9)
    again = call(tmux, host, "ended").expect("ended with status 9").type("q")
    again.expect_lines(["start", *numbers(1, 60), "gone"])


def test_history_outlives_sigkill_and_is_not_sent_twice(serve, tmux, tmp_path):
    host = serve(apps={"app": QUIET}, limits={"scrollback_lines": 200})
    write_ssh_config(host, *trusting(host))
    pane = tmux.open(["env", f"HOME={host.folder}", *TERMHOST, "connect", "there"]).expect("start")
    pane.type("seq 500\r").expect_lines(["start", *numbers(1, 500)])
    pane.type(f"until [ -e {tmp_path}/go ]; do sleep 0.01; done; seq 501 600\r")

    def last_frame_is_noted():
        dumps = host.state.glob("sessions/*/delivered.dump")
        return any(b":478:0" in dump.read_bytes() for dump in dumps)

    until(last_frame_is_noted)
    host.stop(signal.SIGKILL)
    (tmp_path / "go").touch()
    host.start()
    pane.expect_lines(["start", *numbers(1, 600)])
    assert host.events("attach")[-1]["screen"] == "kept"

    pane.type(MENU + "d").expect("gone")
    host.restart(signal.SIGTERM)
    second = call(tmux, host).expect_lines(numbers(378, 600))
    second.type("seq 601 650\r").expect("650")
    host.restart()
    call(tmux, host).expect_lines(numbers(428, 650))
