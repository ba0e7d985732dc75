"""An echo that is sent before its frame is made never leaves the screen wrong."""

import asyncio
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from termhost.calls.call import Call, Facts
from termhost.calls.line import Line
from termhost.calls.projector import Projector
from termhost.sessions.emulator import Emulator
from tests.support.callers import emulator_for

SIZE = 4, 12
OUTPUTS = [*(bytes([letter]) for letter in b"aaab  \r\n\b\x1b[mH"), "語".encode(), b"\x1b[H"]
OUTPUTS += [b"\x1b[4h", b"\x1b[4l", b"\x1b[7m", b"\x1b[m", b"\x1b[2J"]


async def show(term, outputs):
    """What the terminal and the app's screen end up with, and which outputs went ahead."""
    near, far = socket.socketpair()
    emulator, terminal, ahead = Emulator(*SIZE), emulator_for(term, *SIZE), []
    line = Line(Call(far, Facts(term=term, size=SIZE)))
    with near, Projector(line, emulator.window) as projector:
        for output in outputs:
            projector.expect_answer()
            ahead.append(projector.preview(output))
            projector.request()
            emulator.feed(output)
            projector.confirm()
            projector.expect_answer()
            projector.request()
            terminal.feed(received(near))
        assert line.outlet.idle
    line.close()
    return terminal, emulator.window(), ahead


def received(link):
    try:
        return link.recv(1 << 16, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return b""


@given(st.lists(st.sampled_from(OUTPUTS), min_size=1, max_size=60))
def test_the_screen_comes_out_right_whatever_is_guessed(outputs):
    terminal, window, _ = asyncio.run(show("xterm-256color", outputs))
    assert (terminal.text, terminal.cursor) == (window.text, window.cursor)


@pytest.mark.parametrize("term", ["xterm-256color", "vt52", "dumb"])
def test_typing_along_a_line_goes_ahead_until_the_margin(term):
    terminal, _, ahead = asyncio.run(show(term, [bytes([key]) for key in b"to be or no"]))
    assert ahead == [False, *[True] * 9, False]
    assert terminal.text.strip() == "to be or no"


def test_concealed_text_and_the_rest_of_a_sequence_do_not_go_ahead():
    outputs = [b"a", b"\x1b", b"[", b"8", b"m", b"p", b"w"]
    terminal, _, ahead = asyncio.run(show("vt52", outputs))
    assert (any(ahead), terminal.text.strip()) == (False, "a")


def test_a_wrong_guess_is_repainted_and_not_made_again():
    # In the line-drawing set, capitals are themselves and q is a line.
    outputs = [b"\x1b(0", b"A", b"B", b"q", b"\x1b(B", b"d", b"e", b"f"]
    terminal, _, ahead = asyncio.run(show("xterm-256color", outputs))
    assert ahead == [False, False, True, True, False, False, False, False]
    assert terminal.text.strip() == "AB─def"
