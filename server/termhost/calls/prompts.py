"""Questions to a caller: typed lines as on a teletype, and single keys over a full screen."""

import asyncio
from collections.abc import Callable, Container
from itertools import islice, takewhile
from operator import eq

from curterm import Attr, Paste, Size, Style, Text, Window, split_cells
from termhost.calls.call import HungUp
from termhost.calls.keystrokes import (
    END_OF_INPUT,
    ENTER,
    INTERRUPT,
    count_keystrokes,
    edited,
    take_first,
    take_keystroke,
)
from termhost.calls.pastes import (
    LONG_SILENCE,
    Pace,
    bracketed_pastes,
    drop_bracketed_paste,
    drop_burst,
    more_within,
)
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal

HIGHLIGHT = Style(Attr.REVERSE.value)
MAX_ANSWER_LENGTH = 256
KEYS_PER_TURN = 32
REST_SECONDS = 0.02


class Declined(Exception):
    """The caller pressed Ctrl-C or Ctrl-D instead of answering."""


async def ask(
    terminal: CallerTerminal,
    prompt: str,
    *,
    secret: bool = False,
    limit: int = MAX_ANSWER_LENGTH,
    unless: Callable[[], bool] = lambda: False,
    more: Callable[[str], bool] | None = None,
    type_ahead: bool = False,
) -> str:
    """A line of text; an empty one as soon as `unless` finds that the question is moot.

    While `more` is true of the text so far, Enter adds a newline to it and the answer goes on.

    The rest of a paste is dropped. Without brackets, keys sent ahead in one piece look just like a
    paste. They are kept if they began before the prompt was shown, or with a bare Enter, or at a
    prompt with `type_ahead`, which suits the first of a dialogue. With `more`, they never are.
    """
    # A caller that types without reading gets no further, so echoes cannot pile up.
    await _until_sent(terminal)
    type_ahead = type_ahead or count_keystrokes(terminal.events) > 0
    answer = _Answer(terminal, secret, limit, more)
    terminal.print("")
    with bracketed_pastes(terminal):
        terminal.print(prompt)
        while not (answer.last_key or unless()):
            answer.take_turn()
            if not terminal.output.idle:
                await _until_sent(terminal)
            elif not answer.last_key:
                await (_rest(terminal) if terminal.events else terminal.wait())
        if answer.last_key:
            await answer.settle(type_ahead)
    terminal.print("\n")
    await _rest(terminal)
    if answer.last_key in (INTERRUPT, END_OF_INPUT):
        raise Declined
    return answer.text if answer.last_key else ""


class _Answer:
    """The text at a prompt, as it is typed or pasted, edited and echoed."""

    def __init__(
        self, terminal: CallerTerminal, secret: bool, limit: int, more: Callable[[str], bool] | None
    ) -> None:
        self.last_key = ""
        """The key that ended it, once one has."""
        self._terminal, self._secret, self._limit, self._more = terminal, secret, limit, more
        self._earlier_lines = self._line = self._echoed = ""
        self._pace = Pace(terminal.cur_term.baud)
        self._bracketed = self._paste_goes_on = self._after_return = False

    @property
    def text(self) -> str:
        return self._earlier_lines + self._line

    def take_turn(self) -> None:
        events = self._terminal.events
        for _ in range(KEYS_PER_TURN):
            if not self.last_key:
                self._drop_line_feed()
            if self.last_key or not events:
                break
            first, count = events[0], len(events)
            key = take_first(events, pasted=True)
            used_up = len(events) < count
            self._bracketed = isinstance(first, Paste)
            self._paste_goes_on = isinstance(first, Paste) and not (first.last and used_up)
            self._after_return = isinstance(first, Text | Paste) and first.text == "\r"
            if key:
                self._press(key)
        self._echo()

    async def settle(self, type_ahead: bool) -> None:
        """Leave waiting only what is meant for whatever comes next."""
        terminal, pace = self._terminal, self._pace
        if self._bracketed:
            if self._paste_goes_on:
                await drop_bracketed_paste(terminal)
        elif self._more:
            await drop_burst(terminal, pace, LONG_SILENCE)
        elif self.text and not type_ahead:
            await drop_burst(terminal, pace)
        elif pace.burst:
            # On a slow line, let the next answer begin before its prompt, as it was sent.
            await more_within(terminal, pace.silence())
        self._drop_line_feed()

    def _press(self, key: str) -> None:
        self._pace.note(1)
        if key == ENTER and self._more and len(self.text) < self._limit and self._more(self.text):
            self._echo()
            self._terminal.print("\n")
            self._earlier_lines, self._line, self._echoed = self.text + "\n", "", ""
        elif key in (ENTER, INTERRUPT, END_OF_INPUT):
            self.last_key = key
        else:
            self._line = edited(self._line, key, self._limit - len(self._earlier_lines))

    def _drop_line_feed(self) -> None:
        """CR LF is one Enter, even when its halves come apart."""
        events = self._terminal.events
        if self._after_return and events and isinstance(first := events[0], Text | Paste):
            self._after_return = False
            if first.text.startswith("\n"):
                take_first(events, pasted=True)

    def _echo(self) -> None:
        before, line = self._echoed, self._line
        if not self._secret and line != before:
            kept = sum(takewhile(bool, map(eq, before, line)))
            self._terminal.print("\b \b" * len(split_cells(before[kept:])) + line[kept:])
            self._echoed = line


async def _rest(terminal: CallerTerminal) -> None:
    """Keep a caller who never stops typing from taking other callers' time."""
    if terminal.events:
        await asyncio.sleep(REST_SECONDS)
        if terminal.hung_up:
            raise HungUp


async def _until_sent(terminal: CallerTerminal) -> None:
    while not terminal.output.idle:
        await terminal.wait()


async def read_key(
    terminal: CallerTerminal, compose: Callable[[], Window], keys: Container[str]
) -> str:
    """Show what `compose` returns until one of `keys` is pressed. Letters count as lower case."""
    with FrameScheduler(terminal, compose) as scheduler:
        return await next_key(terminal, scheduler, keys.__contains__)


async def next_key(
    terminal: CallerTerminal, scheduler: FrameScheduler, wanted: Callable[[str], bool] = bool
) -> str:
    """The next keystroke that is wanted, in lower case. `scheduler` follows resizes meanwhile."""
    while True:
        typed = islice(iter(lambda: take_keystroke(terminal.events), None), KEYS_PER_TURN)
        key = next(filter(wanted, map(str.lower, typed)), None)
        await _rest(terminal)
        if key:
            return key
        if not terminal.events:
            await terminal.wait()
            scheduler.request()


def with_status(window: Window, size: Size, text: str) -> Window:
    """`window` at `size`, with `text` over its last line and the cursor after it."""
    lines, columns = size
    shown = window.fitted(lines, columns)
    # Many terminals cannot write their very last cell.
    shown.addstr(lines - 1, 0, " " * columns)
    shown.addstr(lines - 1, 0, text[: columns - 1], HIGHLIGHT)
    return shown


async def offer_fresh_start(terminal: CallerTerminal, news: str) -> bool:
    """Ask, over the virtual screen, whether to start again the program that left it."""
    still = Window(terminal.screen.virtual.rows)
    question = f"{news} Enter starts it again, q leaves."
    terminal.events.clear()
    key = await read_key(
        terminal, lambda: with_status(still, terminal.size, question), (ENTER, "q", INTERRUPT)
    )
    return key == ENTER
