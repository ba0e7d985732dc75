"""A paste stops at its prompt, and keys sent ahead do not."""

import asyncio
import contextlib
import socket
from unittest import mock

from termhost.calls.call import Call, TerminalInfo
from termhost.calls.keystrokes import take_keystroke
from termhost.calls.prompts import ask
from termhost.calls.terminal import CallerTerminal
from tests.support.made_up_time import MadeUpTimeLoop
from tests.support.waiting import PATIENCE

BEGIN, END = "---- BEGIN ----", "---- END ----"
KEY = f"{BEGIN}\nComment: 1\n\nAAAAe1q\n{END}"
LINES = "first line\r1\rrm -r saves\r"


def bracketed(text):
    return f"\x1b[200~{text}\x1b[201~"


def in_pieces(text, length):
    return [text[start : start + length] for start in range(0, len(text), length)]


def unfinished(text):
    return text.startswith(BEGIN) and not text.endswith(END)


async def converse(pieces, *questions, gap=0.0):
    """The answers to `questions`, and then the keystrokes that are left for an app."""
    near, far = socket.socketpair()
    terminal = CallerTerminal(Call(far, TerminalInfo(term="xterm-256color")))

    async def send():
        for piece in pieces:
            near.sendall(piece.encode())
            await asyncio.sleep(gap)

    with near, contextlib.closing(terminal):
        async with asyncio.timeout(PATIENCE):
            sending = asyncio.create_task(send())
            answers = [await ask(terminal, "? ", **options) for options in questions]
            await sending
            near.sendall(b"$")
            left = ""
            while not left.endswith("$"):
                left += take_keystroke(terminal.events) or await terminal.wait() or ""
    return [*answers, left[:-1]]


def check(*cases):
    async def run():
        return await asyncio.gather(*(conversation for conversation, _ in cases))

    with (
        asyncio.Runner(loop_factory=MadeUpTimeLoop) as runner,
        mock.patch("termhost.calls.pastes.monotonic", runner.get_loop().time),
    ):
        assert runner.run(run()) == [expected for _, expected in cases]


def test_the_later_lines_of_a_paste_are_dropped():
    stopped = ["first line", ""]
    check(
        (converse([LINES], {}), stopped),
        (converse([LINES * 2000], {"secret": True}), stopped),
        (converse([LINES.replace("\r", "\n")], {}), stopped),
        (converse(LINES, {}, gap=0.02), stopped),
        (converse(in_pieces(LINES, 8), {}, gap=0.2), stopped),
        (converse(["y\r1\rrm -r saves\r"], {}), ["y", ""]),
        (converse([bracketed(LINES)], {"type_ahead": True}), stopped),
        (converse(in_pieces(bracketed(LINES), 20), {}, gap=0.7), stopped),
        (converse([bracketed(LINES) + "typed"], {}), ["first line", "typed"]),
        (converse([bracketed("a\x03\x15b") + "c\r"], {}), ["abc", ""]),
    )


def test_an_answer_of_several_lines_comes_whole_with_any_line_ends():
    question, whole = {"more": unfinished}, [KEY, ""]
    pastes = [f"{KEY}\n1\nq\n".replace("\n", end) for end in ("\r", "\n", "\r\n")]
    check(
        *((converse([paste], question), whole) for paste in pastes),
        *((converse(paste, question, gap=0.01), whole) for paste in pastes),
        *((converse([bracketed(paste)], question), whole) for paste in pastes),
        (converse([bracketed(KEY), "\r"], question), whole),
        (converse([pastes[0]], {**question, "limit": 20}), [f"{BEGIN}\nComm", ""]),
    )


def test_keys_sent_ahead_go_on_to_the_next_prompt_and_the_app():
    login, keys = ({"type_ahead": True}, {"secret": True}), "ada\rcorrect horse\r1echo hello\r"
    arrived = ["ada", "correct horse", "1echo hello\r"]
    check(
        (converse([keys], *login), arrived),
        (converse([keys.replace("\r", "\r\n")], *login), arrived),
        (converse(keys, *login, gap=0.02), arrived),
        (converse("by hand\r1", {}, gap=0.12), ["by hand", "1"]),
        (converse(["y\rq"], {}), ["y", "q"]),
        (converse(["\recho hello\r"], {}), ["", "echo hello\r"]),
    )
