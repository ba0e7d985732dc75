"""When frames are painted, by a clock that the test turns."""

import asyncio
import contextlib
import socket

import pytest

from curterm import Size, Text, Window
from termhost.apps.launch import Origin
from termhost.attach.audience import Audience
from termhost.calls import in_flight
from termhost.calls import scheduler as scheduling
from termhost.calls.call import Call, TerminalInfo
from termhost.calls.scheduler import WHEN_BUSY, WHEN_IDLE, FrameScheduler, Load
from termhost.calls.terminal import CallerTerminal
from termhost.sessions import command
from tests.library.painting import window_of
from tests.server.sessions.test_early_exits import Player, eventually
from tests.support.vterm import VTerm
from tests.support.waiting import PATIENCE
from tests.support.workers import worker

SIZE = Size(6, 20)


class Clock:
    now = used = 0.0

    def pass_time(self, seconds, load=0):
        self.now += seconds
        self.used += seconds * load


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(scheduling, "monotonic", lambda: clock.now)
    monkeypatch.setattr(scheduling, "thread_time", lambda: clock.used)
    monkeypatch.setattr(scheduling, "_load", Load())
    return clock


@contextlib.contextmanager
def painting(compose):
    near, far = socket.socketpair()
    terminal = CallerTerminal(Call(far, TerminalInfo(term="xterm", size=SIZE)))
    with near, contextlib.closing(terminal), FrameScheduler(terminal, compose) as scheduler:
        yield scheduler, near


@pytest.mark.parametrize(("load", "ration", "paints"), [(0.2, WHEN_IDLE, 1), (1, WHEN_BUSY, 0)])
def test_only_a_busy_worker_holds_frames_back(clock, load, ration, paints):
    frames = []

    def compose():
        frames.append(clock.now)
        clock.pass_time(0.002, 1)
        return Window.blank(*SIZE)

    async def main():
        with painting(compose) as (scheduler, _):
            clock.pass_time(1, load)
            frames.clear()
            scheduler.expect_answer()
            for _ in range(20):
                scheduler.request()
            assert len(frames) == ration.answer_frames
            frames.clear()
            clock.pass_time(0.005, load)
            scheduler.request()
            assert len(frames) == paints
            clock.pass_time(1, load)
            scheduler.request()
            assert len(frames) == paints + 1

    asyncio.run(main())


def test_a_long_frame_is_finished_over_several_turns_before_the_next(monkeypatch):
    monkeypatch.setattr(scheduling, "TURN_SECONDS", 0)
    pages = [window_of([f"{word} {n}" for n in range(6)], *SIZE) for word in ("first", "second")]
    waiting = pages.copy()

    async def main():
        with painting(lambda: waiting.pop(0)) as (scheduler, link):
            scheduler.request()
            assert (scheduler.complete, len(waiting)) == (False, 1)
            await eventually(lambda: scheduler.complete and not waiting)
            return link.recv(65536)

    output, vterm = asyncio.run(main()), VTerm(*SIZE)
    assert output.count(b"first") == 6
    vterm.feed(output)
    assert vterm.text == pages[1].text


def test_watchers_of_one_size_get_the_very_same_rows():
    window, seen = window_of(["one", "two"], 6, 40), []

    async def main():
        audience = Audience(window.copy)
        for _ in range(3):
            audience.join(lambda: seen.append(audience.view(SIZE)))
        before = audience.view(SIZE)
        window.addstr(0, 0, "new")
        audience.refresh()
        await eventually(lambda: len(seen) == 3)
        assert seen[0] is seen[1] is seen[2]
        assert seen[0].text.split() == ["new", "two"]
        assert seen[0].rows[1] is before.rows[1]

    asyncio.run(main())


def test_a_screen_is_not_shown_while_the_app_hides_its_cursor_to_draw(make_host, monkeypatch):
    script = r"stty -echo; printf up; for s in '\033[?25lhalf' ' whole\033[?25h' '\033[?25l.'; do"
    app = {"command": ["sh", "-c", f'{script} read _; printf "$s"; done; exec cat']}
    host, shown = make_host(apps={"app": app}), []

    async def story():
        async with worker(host) as (sessions, _):
            record = await sessions.start("ada", "app", SIZE, False, Origin())
            session, player = sessions.by_id[record.id], Player()
            player.refresh = lambda: shown.append(session.window().text.strip())
            session.attach(player, "")
            await eventually(lambda: "up" in session.window().text)
            with monkeypatch.context() as patch:
                patch.setattr(command, "DRAWING_SECONDS", PATIENCE)
                session.program.type([Text("\r")])
                await eventually(lambda: session.program.emulator.hid_cursor)
            session.program.type([Text("\r")])
            await eventually(lambda: "uphalf whole" in shown)
            assert "uphalf" not in shown
            # A cursor that stays hidden does not keep the screen back for good.
            session.program.type([Text("\r")])
            await eventually(lambda: "uphalf whole." in shown)
            session.detach(player)

    asyncio.run(story())


def test_a_terminal_that_never_answers_does_not_wake_its_call(monkeypatch):
    monkeypatch.setattr(in_flight, "MOST_PATIENCE", 0.01)

    async def main():
        near, far = socket.socketpair()
        terminal = CallerTerminal(Call(far, TerminalInfo(protocol="ssh", term="xterm", size=SIZE)))
        scheduler = FrameScheduler(terminal, lambda: Window.blank(*SIZE))
        with near, contextlib.closing(terminal), scheduler:
            terminal.wake()
            await terminal.wait()
            assert terminal.questions.reports_due
            waiting = asyncio.create_task(terminal.wait())
            await eventually(lambda: not terminal.questions.reports_due)
            await asyncio.sleep(0)
            assert not waiting.done()

    asyncio.run(main())
