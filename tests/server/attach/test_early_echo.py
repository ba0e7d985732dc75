"""An echo that is sent with no frame never leaves the screen, or the session, wrong."""

import asyncio
import contextlib
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from termhost.calls.call import Call, TerminalInfo
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.config import Settings
from termhost.config_file import validate_config
from termhost.emulator import Emulator
from termhost.sessions.output import OutputProcessor
from termhost.sessions.session import Session
from termhost.sessions.storage.folder import Description, Folder
from termhost.sessions.storage.recovery import Recovered, recover
from tests.support.callers import emulator_for

SIZE = 4, 12
OUTPUTS = [*(bytes([letter]) for letter in b"aaabbq~  \r\n\b\x1b[mH"), "語".encode(), b"\x1b[H"]
OUTPUTS += [b"\x1b[4h", b"\x1b[4l", b"\x1b[7m", b"\x1b[41m", b"\x1b[m", b"\x1b[2J", b"\x1b[D"]


def letters(text):
    return [bytes([letter]) for letter in text]


async def show(term, outputs, *, early=True):
    """What the terminal ends up with, and which outputs went ahead."""
    near, far = socket.socketpair()
    emulator, screen, ahead = Emulator(*SIZE), emulator_for(term, *SIZE), []
    terminal = CallerTerminal(Call(far, TerminalInfo(term=term, size=SIZE)))
    with near, contextlib.closing(terminal), FrameScheduler(terminal, emulator.window) as scheduler:
        for output in [*outputs, b""]:
            scheduler.expect_answer()
            ahead.append(early and scheduler.echo(output))
            emulator.feed(output)
            if not ahead[-1]:
                scheduler.request()
            screen.feed(received(near))
        assert terminal.output.idle
    return screen, ahead[:-1]


def received(link):
    try:
        return link.recv(1 << 16, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return b""


@pytest.mark.parametrize("term", ["xterm-256color", "vt52", "adm3a"])
@given(st.lists(st.sampled_from(OUTPUTS), min_size=1, max_size=60))
def test_the_screen_comes_out_as_it_would_with_a_frame_for_each(term, outputs):
    guessed, painted = (asyncio.run(show(term, outputs, early=e))[0] for e in (True, False))
    assert (guessed.text, guessed.cursor) == (painted.text, painted.cursor)
    if term.startswith("xterm"):
        assert guessed.window().rows == painted.window().rows


@pytest.mark.parametrize("term", ["xterm-256color", "vt52"])
def test_typing_along_a_line_goes_ahead_until_the_margin(term):
    screen, ahead = asyncio.run(show(term, letters(b"to be or no")))
    assert ahead == [False, *[True] * 9, False]
    assert screen.text.strip() == "to be or no"


def test_concealed_text_and_the_rest_of_a_sequence_do_not_go_ahead():
    screen, ahead = asyncio.run(show("vt52", letters(b"a\x1b[8mpw")))
    assert (any(ahead), screen.text.strip()) == (False, "a")


def test_the_next_frame_puts_a_wrong_guess_right():
    # In the line-drawing set, capitals are themselves and q is a line.
    screen, ahead = asyncio.run(show("xterm-256color", [b"\x1b(0", *letters(b"ABqC")]))
    assert (ahead, screen.text.strip()) == ([False, False, True, True, True], "AB─C")


class EchoingPlayer:
    term = "xterm"

    def __init__(self):
        self.refreshed = asyncio.Event()
        self.refresh = self.refreshed.set

    def echo(self, output):
        return True


async def saved_text(session):
    session.checkpoint()
    await session.saved()
    return recover(session._folder, "utf-8", 0).processor.emulator.window().text


async def shown_text(session):
    return session.window().text


async def checked_text(session):
    await session.player.refreshed.wait()
    return session._emulator.window().text


@pytest.mark.parametrize("busy", [False, True])
@pytest.mark.parametrize("look", [saved_text, shown_text, checked_text])
def test_whoever_looks_at_the_session_sees_what_was_echoed(tmp_path, monkeypatch, look, busy):
    monkeypatch.setattr("termhost.sessions.session.IDLE_SECONDS", 0.01 if busy else 600)
    monkeypatch.setattr("termhost.sessions.session.ECHO_CHECK_SECONDS", 1e12 if busy else 0)
    table = {"apps": {"app": {"command": ["cat"]}}}
    settings = Settings(config=validate_config(table, tmp_path, "the test"))
    about = Description(id="00000000aa", owner="ada", app="app", started=0)

    async def story():
        blank = Recovered(OutputProcessor(Emulator(*SIZE), "utf-8"))
        session = Session(about, Folder(tmp_path), blank, settings, lambda session: None)
        session.player = EchoingPlayer()
        assert all(map(session._take_echo, letters(b"typed")))
        return await look(session)

    assert asyncio.run(story()).strip() == "typed"
