"""Through termhost, a modern terminal gets what it would get directly. tmux and libvterm judge."""

import base64
import contextlib
import re
import sys
from random import Random

import pytest

from curterm import Screen, Terminal
from termhost.calls.families import features_of, with_features
from termhost.emulator import Emulator
from tests.library.painting import update
from tests.support.apps import key_logger, script
from tests.support.entries import require_entry
from tests.support.panes import Tmux
from tests.support.programs import require
from tests.support.waiting import until

URL = "https://example.org/" + "0123456789" * 8 + "/the-end!"
COPY = r"\033]52;c;aGk=\a"
EVERYTHING = (
    r"\033]2;a title\a\033[1 q\033]8;;https://example.org/\alink\033]8;;\a "
    rf"\033[4:3;58;2;1;2;3mwavy\033[m\n{URL}\n"
)
CARRIED = (
    b"\x1b]2;a title\a",
    b"\x1b[1 q",
    b"\x1b]8;;https://example.org/\x1b\\link",
    b"\x1b[4:3m\x1b[58:2::1:2:3m",
    URL.encode(),
)
ON_EACH_LINE = f"printf '{EVERYTHING}'; while read -r line; do printf \"$line\"; done"


@pytest.fixture
def tmux(tmp_path):
    with contextlib.closing(Tmux(tmp_path)) as server:
        yield server


def test_what_is_carried_comes_back_and_is_undone_but_the_clipboard_is_written_once(serve):
    host = serve(apps={"app": script(ON_EACH_LINE, clipboard=True, watch=True)})
    player = host.ssh().expect_bytes(*CARRIED)
    watcher = host.ssh("bob", "watch", "ada").expect("wavy")
    player.type(rf"{COPY}\a\033[?5h\033[?5l\104one" + "\r")
    player.expect_bytes(b"\x1b]52;c;aGk=\a", b"\x1b[?5h", b"\x1b[?5l")
    watcher.expect("Done")
    assert not re.search(rb"\x1b\](52|2);|\x1b\[\?5h", watcher.received)

    host.restart()
    again = host.ssh().expect_bytes(*CARRIED).expect("Done")
    assert b"\x1b]52" not in again.received
    mark = len(again.received)
    again.type("\x1cd")
    leaving = again.until_closed().received[mark:]
    assert b"\x1b[0 q" in leaving
    assert b"\x1b]2;\a\x1b[23;0t" in leaving

    legacy = host.ssh(term="vt220").expect("link wavy")
    assert not re.search(rb"\x1b\]|\x1b\[[\d;]*:| q|\?2026", legacy.received)


def test_the_clipboard_needs_leave_and_works_for_an_app_that_ends_at_once(serve):
    text = f"printf '{COPY}bye'"
    host = serve(apps={"may": script(text, clipboard=True), "other": script(text)})
    copied = b"\x1b]52;c;%s\a" % base64.b64encode(b"hi")
    assert copied in host.ssh("ada", "may").until_closed().received
    refused = host.ssh("ada", "other").until_closed().received
    assert b"bye" in refused
    assert b"\x1b]52" not in refused


def test_an_app_is_told_the_callers_background_or_else_dark(serve):
    host = serve(apps={"app": key_logger("\x1b]11;?\a\x1b[5n")})
    light = host.ssh()
    # libvterm does not answer this one, so the answer is put ahead of its others.
    others, answer = light.screen.replies, b"\x1b]11;rgb:ffff/ffff/dddd\a"
    light.screen.replies = lambda: (said := others()) and answer + said
    light.expect(r"^[]11;rgb:ffff/ffff/dddd\x07^[[0n")
    host.ssh("bob", term="vt100").expect(r"^[]11;rgb:0000/0000/0000\x07^[[0n")


def test_vim_chooses_colours_for_a_dark_terminal_and_bash_edits_after_a_flag(serve):
    vim = [require("vim", "vim"), "--clean"]
    host = serve(apps={"vim": {"command": vim}, "bash": {"command": ["bash", "--norc"]}})
    editor = host.ssh("ada", "vim").expect("VIM")
    editor.type(":call timer_start(20, {_ -> execute('set bg?', '')}, {'repeat': -1})\r")
    editor.expect("background=dark")
    shell = host.ssh("ada", "bash").expect("bash")
    shell.type("echo 🇳🇴☰ xy")
    shell.expect("xy").type("\x01\x05\x7f!")
    shell.find(r"(?m)☰ x!$")


def test_long_lines_are_whole_in_the_scrollback(serve, tmux):
    lines = [f"{n}{URL}{'漢-' * (n % 7 * 9)}"[: 30 + n * 37 % 200] for n in range(90)]
    program = (
        f"import time\nfor n, line in enumerate({lines}): print(line); time.sleep(n % 3 / 200)"
    )
    host = serve(apps={"app": {"command": [sys.executable, "-ISc", program]}})
    tmux.open(host.ssh_command(options=["RequestTTY=yes"])).expect("gone")
    assert tmux.run("capture-pane", "-pJ", "-S", "-").split() == [*lines, "gone"]


WORDS = ("a", "quick", "x" * 30, " ", "   ", "漢字", "\x1b[31m", "\x1b[m", "\r\n")
EDITS = ("\x1b[L", "\x1b[M", "\x1b[2S", "\x1b[T", "\x1b[K", "\x1b[2K", "\x1b[3P", "\x1b[J")


@pytest.mark.parametrize("seed", range(6))
def test_a_terminal_joins_the_rows_that_wrap_and_no_others(seed, tmux, tmp_path):
    entry = with_features(require_entry("xterm-256color"), features_of("xterm-256color"))
    screen, emulator = Screen(Terminal(entry, -1, size=(24, 80), baud=0)), Emulator(24, 80)
    random, output = Random(seed), b""
    for _ in range(40):
        place = f"\x1b[{random.randint(1, 24)};{random.randint(1, 80)}H{random.choice(EDITS)}"
        words = random.choices(WORDS, k=random.choice((2, 20, 90)))
        emulator.feed((place * (random.random() < 0.5) + "".join(words)).encode())
        screen.virtual = window = emulator.window()
        while not screen.doupdate(seconds=seed % 2):
            pass
        output += update(screen)
    (tmp_path / "frames").write_bytes(output + b"\x1b]2;painted\a")
    pane = tmux.open(["sh", "-c", f"stty -opost; cat {tmp_path}/frames; exec cat"])
    until(lambda: tmux.run("display-message", "-p", "#{pane_title}") == "painted\n")
    assert pane.text.rstrip() == window.text.rstrip()
    joined = tmux.run("capture-pane", "-p", "-J")
    lines = "".join(row.text + "\n" * (not row.wrapped) for row in window.rows)
    assert joined.replace(" ", "").rstrip() == lines.replace(" ", "").rstrip()
