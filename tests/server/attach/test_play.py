"""`termhost play` on terminals of every kind, with files from asciinema and ttyrec."""

import json
import os
import signal
import sys
import termios

import pytest

from termhost.attach.replay import MAX_SPEED, Pace
from tests.support.callers import Program
from tests.support.casts import SAMPLE, cast
from tests.support.hosts import TERMHOST
from tests.support.programs import require

DRAWING = r"printf '\033[2J\033[3;10Hsecond\033[2;5H\033[1mfirst\033[m\033[5;1H'"
HOUR = 3600


@pytest.fixture
def run(tmp_path):
    programs = []

    def start(*command, **terminal):
        programs.append(Program(command, env={"HOME": str(tmp_path)}, cwd=tmp_path, **terminal))
        return programs[-1]

    yield start
    for program in programs:
        program.hang_up()


@pytest.fixture
def play(run, tmp_path):
    def start(data, *options, **terminal):
        path = tmp_path / f"recording{len(list(tmp_path.iterdir()))}"
        path.write_bytes(data)
        return run(*TERMHOST, "play", path.name, *options, **terminal)

    return start


def test_files_from_asciinema_and_ttyrec_play_on_a_vt52(run, play, tmp_path):
    recorders = [
        run(sys.executable, "-m", "asciinema", "rec", "-q", "-c", DRAWING, "theirs.cast"),
        run(require("ttyrec", "ttyrec"), "-e", DRAWING, "theirs.tty"),
    ]
    assert [recorder.exit_status() for recorder in recorders] == [0, 0]
    files = [(tmp_path / name).read_bytes() for name in ("theirs.cast", "theirs.tty")]
    for vt52 in [play(data, term="vt52") for data in files]:
        assert vt52.exit_status() == 0
        assert vt52.text.rstrip() == "\n    first\n         second"
        assert vt52.screen.faults == []


def test_the_last_picture_stays_on_an_xterm_a_vt52_and_a_dumb_terminal(play):
    terms = ("xterm-256color", "vt52", "dumb")
    xterm, vt52, dumb = players = [play(SAMPLE.read_bytes(), term=term) for term in terms]
    for player in players:
        assert player.exit_status() == 0
        assert "\n" + " " * 49 + "far right\n" in player.text, "the resize made room for it"
        assert player.text.rstrip().endswith("the end")
    assert "│ café │" in xterm.text
    assert not xterm.screen.alternate_screen
    assert "cafe" in vt52.text and "cafe" in dumb.text
    assert vt52.screen.faults == dumb.screen.faults == []


def test_keys_pause_change_speed_and_skip_idle_time(play):
    events = [0, "o", "one "], [HOUR, "o", "two "], [HOUR + 1.5, "o", "three"]
    player = play(cast(*events, *([HOUR + n, "o", ""] for n in range(2, HOUR))), "--idle-limit=0")
    player.expect("one").type(" +i")
    player.expect("Paused", "i plays idle time").type("++++")
    assert "two" not in player.text
    player.resize(10, 100)
    player.type(" ")
    player.expect("Speed 32.", "one two three").type("-")
    player.expect("Speed 16.").type("q")
    assert player.exit_status() == 0
    assert player.text.strip() == "one two three"


def test_a_cut_v3_file_plays_as_far_as_it_goes_without_its_idle_time(play):
    header = json.dumps({"version": 3, "term": {"cols": 80, "rows": 24}})
    data = f'{header}\n[{HOUR}, "o", "one "]\n[{HOUR}, "o", "two"]\n[0.1, "o", "thr'
    player = play(data.encode(), "--speed", "20", size=(24, 100))
    assert player.exit_status() == 0
    assert player.text.strip().split("\n") == [
        "one two",
        "termhost: recording0: played as far as it goes; it is cut or damaged at line 4",
    ]


def test_a_file_that_is_no_recording_leaves_the_terminal_alone(play):
    player = play(b"Dear diary,\nnothing happened.\n")
    assert player.exit_status() == 1
    assert player.received.startswith(b"termhost: recording0: not a recording")


def test_a_recording_cannot_ask_or_change_the_terminal_and_a_signal_restores_it(play):
    mischief = "\x1b[c\x1b[6n\x1b]0;title\x07\x1b]52;c;eA==\x07\x1b[?1003h\x1b[5i\x1b[?25lshown"
    player = play(cast([0, "o", mischief], [HOUR, "o", ""]), "--idle-limit=0").expect("shown")
    os.kill(player.process.pid, signal.SIGTERM)
    player.until_closed()
    for part in (b"\x1b[c", b"[6n", b"title", b"]52", b"1003h", b"[5i"):
        assert part not in player.received
    assert player.screen.cursor_visible and not player.screen.alternate_screen
    assert termios.tcgetattr(player.fd)[3] & termios.ICANON


def test_the_pace_follows_speed_pauses_and_the_idle_limit():
    pace = Pace(speed=2, idle_limit=3, skipping=True)
    assert (pace.seconds_until(1), pace.seconds_until(HOUR)) == (0.5, 1.5)
    pace.elapse(0.25)
    pace.obey(" ")
    pace.elapse(HOUR)
    assert pace.seconds_until(1) is None
    pace.obey(" ")
    assert pace.seconds_until(1) == 0.25

    pace.elapse(0.375)
    pace.reach(1)
    assert pace.seconds_until(1) == 0.375, "a late frame does not delay the next"
    pace.obey("i")
    assert pace.seconds_until(HOUR) == (HOUR - 0.25) / 2
    for _ in range(20):
        pace.obey("+")
    assert pace.speed == MAX_SPEED
