"""On a slow line, declared or found out, the newest screen replaces what has not gone."""

import contextlib
import re
import time
import tomllib
from pathlib import Path
from unittest.mock import Mock

import pytest

from termhost.calls import in_flight
from tests.support.entries import require_full_database
from tests.support.hosts import PASSWORD, SHELL, free_port
from tests.support.programs import require
from tests.support.serial_lines import DripRelay, SmallBufferCaller
from tests.support.waiting import LONG_PATIENCE, until

BYTES_A_SECOND = 960


def test_ctrl_c_in_a_flood_is_answered_within_one_screenful(serve):
    listener = {"protocol": "raw", "user": "ada", "term": "vt100", "baud": 9600}
    host = serve(listen=[listener], apps={"sh": SHELL})
    began = time.monotonic()
    caller = host.raw(term="vt100").expect("ready>")
    caller.type("base64 </dev/urandom\r")
    caller.until(lambda: len(caller.received) > 1500)

    caller.type("\x03")
    mark = len(caller.received)
    caller.until(lambda: caller.cursor_line.startswith("ready>"))
    assert len(caller.received) - mark < 2.5 * BYTES_A_SECOND
    # No machine is fast enough to fail this, or too slow to pass it.
    assert len(caller.received) <= (time.monotonic() - began + 0.1) * BYTES_A_SECOND

    session = host.sessions()[0]["id"]
    screen = host.run("dump", session, "--format", "text").stdout.rstrip()
    caller.until(lambda: caller.text.rstrip() == screen)


def test_a_caller_that_stops_reading_does_not_slow_the_app(serve, tmp_path):
    host = serve(listen=[{"protocol": "raw", "user": "ada", "term": "xterm"}])
    caller = host.raw().expect("ready>")
    caller.type(f"head -c 20000000 /dev/urandom | base64; touch {tmp_path}/done\r")
    until((tmp_path / "done").exists, "the end of the flood", LONG_PATIENCE)
    caller.until(lambda: caller.cursor_line.startswith("ready>"))
    assert len(caller.received) < 2_000_000


def test_cursor_reports_keep_little_in_flight_to_a_modem(serve):
    host = serve(listen=[{"protocol": "raw", "user": "ada", "term": "vt100"}])
    with contextlib.closing(DripRelay(host.ports[0], BYTES_A_SECOND)) as relay:
        caller = host.raw(relay.port).expect("ready>")
        # Far more than the line takes, yet it leaves the CPU to the relay, which has to keep time.
        caller.type("sh -c 'while sleep .05; do head -c 3000 /dev/urandom | base64; done'\r")
        caller.until(lambda: len(caller.received) > 3000)
        while caller.read():
            pass
        caller.type("\x03")
        mark = len(caller.received)
        caller.until(lambda: caller.cursor_line.rstrip() == "ready>")
        assert len(caller.received) - mark < 2.5 * BYTES_A_SECOND

        relay.bytes_a_second = 1_000_000
        caller.type("cat -v\rend\r")
        assert "^[" not in caller.expect("end\nend").text


class Line:
    """An `InFlight` on a line of made-up time, with an app that always has a frame ready."""

    def __init__(self, monkeypatch):
        self.now = self.free_at = self.held = self.asked = 0
        self.answers = []
        monkeypatch.setattr(in_flight, "monotonic", lambda: self.now)
        monkeypatch.setattr(in_flight, "Timer", self.timer)
        self.state = in_flight.InFlight(lambda: None)

    def timer(self, callback):
        """One that fires only when the test says."""
        self.time_out = callback
        return Mock(running=False)

    def flood(self, seconds, rate, round_trip):
        if not self.asked:
            self.ask(round_trip)
            self.now = self.answers[0]
        for _ in range(seconds * 100):
            while self.answers and self.answers[0] <= self.now:
                del self.answers[0]
                self.state.answered()
            self.held += 0.01 * self.state.full
            if not self.state.full:
                size = min(2000, max(16, int(self.state.rate / 10))) if self.state.rate else 2000
                self.free_at = max(self.free_at, self.now) + size / rate
                if self.state.sent(size):
                    self.ask(round_trip)
            self.now += 0.01

    def ask(self, round_trip):
        self.asked += 1
        self.state.requested(4)
        self.answers.append(max(self.free_at, self.now) + round_trip)


@pytest.mark.parametrize("round_trip", [0.01, 0.3])
@pytest.mark.parametrize("rate", [120, 960, 3840])
def test_a_lines_speed_is_learnt_and_unlearnt(monkeypatch, rate, round_trip):
    line = Line(monkeypatch)
    line.flood(40, rate, round_trip)
    assert line.state.is_slow and 0.7 < line.state.rate / rate < 1.3
    assert line.free_at - line.now < 1.2
    line.flood(10, 10_000_000, round_trip)
    assert (line.state.is_slow, line.state.room) == (False, None)


@pytest.mark.parametrize("round_trip", [0.001, 0.2])
def test_a_fast_line_is_soon_left_alone(monkeypatch, round_trip):
    line = Line(monkeypatch)
    line.flood(10, 10_000_000, round_trip)
    assert line.asked <= 4 and line.held <= 2 * round_trip + 0.01


def test_a_terminal_that_stops_answering_is_soon_not_waited_for(monkeypatch):
    line = Line(monkeypatch)
    line.flood(5, 960, 0.01)
    for _ in range(2):
        line.state.sent(2000)
        line.ask(0)
        assert line.state.full
        line.time_out()
    assert not (line.state.sent(2000) or line.state.full or line.state.rate)


def test_the_recipes_work_on_a_terminal_with_a_small_buffer(serve, tmp_path):
    require_full_database()
    page = (Path(__file__).parents[3] / "docs/terminals.md").read_text()
    modem, server = (
        tomllib.loads(text)["listen"][0] for text in re.findall(r"(?s)```toml(.*?)```", page)
    )
    server |= {"allow_from": ["127.0.0.1"], "user": "bob"}
    lines = [
        "one",
        *(f"line {number} of a page that takes a while to come" for number in range(18)),
    ]
    (tmp_path / "ada").write_text("\n".join(lines))
    (tmp_path / "bob").write_text("\n".join(lines))
    nano = f'exec {require("nano", "nano")} --ignorercfiles "{tmp_path}/$TERMHOST_USER"'
    host = serve(
        apps={server["app"]: {"command": ["sh", "-c", nano]}},
        listen=[each | {"address": f"127.0.0.1:{free_port()}"} for each in (modem, server)],
    )
    for recipe, port in zip((modem, server), host.ports, strict=True):
        caller = host.keep(SmallBufferCaller(port, recipe["term"]))
        if recipe is modem:
            caller.log_in("ada", PASSWORD)
        caller.expect(*lines, "Exit").press("kcuf1", "kcuf1", "kcub1")
        caller.type("X")
        caller.expect("oXne", *lines[1:])
        assert caller.stops >= 3 and not caller.overruns
