"""A list to choose from, by letter or with the arrows, on any terminal."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from time import monotonic
from typing import NamedTuple

from curterm import Window
from termhost.calls.keystrokes import END_OF_INPUT, ENTER, INTERRUPT
from termhost.calls.pastes import Pace, drop_burst
from termhost.calls.prompts import next_key
from termhost.calls.scheduler import FrameScheduler
from termhost.calls.terminal import CallerTerminal
from termhost.errors import TermhostError
from termhost.lobby.layout import Content, Item, Layout, ScreenLayout, TeletypeLayout
from termhost.lobby.text import Field
from termhost.util.background import spawn

QUIT, REDRAW = "q", "\x0c"
REFRESH_SECONDS, SLOWEST_REFRESH_SECONDS = 2, 15
UNATTENDED_SECONDS = 600
"""With no key for this long, a menu is left as it is and costs nothing."""
PAUSED = "paused: press a key"


class Listing(NamedTuple):
    """The part of a menu that changes while it is shown."""

    items: Sequence[Item]
    status: str = ""


class Menu:
    """Items and commands for one caller to choose from.

    An item is an `Item`, the texts of its columns, or one text. `refresh` is called from time to
    time, unless the terminal would have to print every change as a new line.
    """

    def __init__(
        self,
        title: str,
        items: Sequence[Item | tuple[str, ...] | str],
        commands: Mapping[str, str] | None = None,
        banner: str | Window = "",
        note: str = "",
        *,
        empty: str = "",
        start_at: str = "",
        refresh: Callable[[], Awaitable[Listing]] | None = None,
    ) -> None:
        listed = [_as_item(item) for item in items]
        commands = commands or {QUIT: "back"}
        self._content = Content(title, listed, 0, commands, banner, note, empty=empty)
        self._select_named(start_at)
        self._refresh = refresh
        self._scheduler: FrameScheduler | None = None
        self._pressed, self._pressed_at = asyncio.Event(), monotonic()

    @property
    def selected(self) -> str:
        """The name of the item that is highlighted, or was chosen."""
        items = self._content.items
        return items[self._content.selected].name if items else ""

    def tell(self, note: str) -> None:
        """While it is being chosen from."""
        self._content = self._content._replace(note=note)
        if self._scheduler:
            self._scheduler.request()

    async def choose(self, terminal: CallerTerminal) -> int | str:
        """The index of an item, or the key of a command."""
        with contextlib.ExitStack() as shown:
            scheduler = FrameScheduler(terminal, lambda: self._layout(terminal).draw())
            shown.enter_context(scheduler)
            self._scheduler = scheduler
            if self._refresh and terminal.screen.addressable:
                shown.callback(spawn(self._keep_fresh(self._refresh, scheduler)).cancel)
            while (
                choice := await self._obey(terminal, await next_key(terminal, scheduler))
            ) is None:
                self._pressed_at = monotonic()
                self._pressed.set()
                scheduler.request()
            return choice

    async def _obey(self, terminal: CallerTerminal, key: str) -> int | str | None:
        content, layout = self._content, self._layout(terminal)
        page, count = layout.page_length, len(content.items)
        steps = {"up": -1, "<": -page, "page_up": -page, "home": -count}
        steps |= {"down": 1, ">": page, "page_down": page, "end": count}
        if key in content.commands:
            return key
        if key in (INTERRUPT, END_OF_INPUT):
            return QUIT
        if key == ENTER and count:
            return content.selected
        if key in layout.choices:
            self._select(layout.choices[key])
            return layout.choices[key]
        if key in steps:
            self._select(content.selected + steps[key])
        elif key == REDRAW:
            terminal.screen.invalidate()
        elif len(key) == 1 and key.isprintable():
            # Keys sent ahead begin with a choice, so this may be the start of a paste.
            pace = Pace(terminal.cur_term.baud)
            pace.note(1)
            await drop_burst(terminal, pace)
        return None

    def _layout(self, terminal: CallerTerminal) -> Layout:
        if not terminal.screen.addressable:
            return TeletypeLayout(self._content, terminal.size)
        return ScreenLayout(self._content, terminal.size, "smso" in terminal.cur_term.entry.strings)

    def _select(self, index: int) -> None:
        last = len(self._content.items) - 1
        self._content = self._content._replace(selected=max(0, min(index, last)))

    def _select_named(self, name: str) -> None:
        names = [item.name for item in self._content.items]
        self._select(names.index(name) if name in names else self._content.selected)

    async def _keep_fresh(
        self, refresh: Callable[[], Awaitable[Listing]], scheduler: FrameScheduler
    ) -> None:
        """Often while keys are pressed, less often while none is, and in the end not at all."""
        while True:
            # What is shown stays while the database is away. Making a choice will report that.
            with contextlib.suppress(TermhostError):
                items, status = await refresh()
                name = self.selected
                self._content = self._content._replace(items=items, status=status)
                self._select_named(name)
                scheduler.request()
            self._pressed.clear()
            await asyncio.sleep(REFRESH_SECONDS)
            idle = monotonic() - self._pressed_at
            pause: float | None = min(idle / 8, SLOWEST_REFRESH_SECONDS - REFRESH_SECONDS)
            if idle > UNATTENDED_SECONDS:
                self._content, pause = self._content._replace(status=PAUSED), None
                scheduler.request()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._pressed.wait(), pause)


def _as_item(item: Item | tuple[str, ...] | str) -> Item:
    if isinstance(item, Item):
        return item
    texts = (item,) if isinstance(item, str) else item
    return Item(" ".join(texts), [Field(text) for text in texts])


def span(seconds: float) -> str:
    """A length of time in its largest unit."""
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= length:
            return f"{seconds // length:.0f} {unit}"
    return f"{max(0, seconds):.0f} s"
